"""Result types, their JSON, and how they are shown."""
