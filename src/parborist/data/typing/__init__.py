"""From raw columns to typed ones: `infer` decides from all rows, and `plan` holds the decision."""
