"""Which names need quotes. Tests hold these lists to each engine's own list of keywords."""

import re
from functools import lru_cache

from sqlglot import Dialect
from sqlglot.dialects.dialect import NormalizationStrategy

_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")

_EVERYWHERE = """
    all and any array as asc between both by case cast check collate column constraint create cross
    current_date current_time current_timestamp current_user default desc distinct else end except
    exists false fetch for foreign from full group having in inner intersect interval into is join
    lateral leading left like limit natural not null offset on only or order outer primary qualify
    references returning right select some table then to trailing true union unique using values
    when where window with
"""
_POSTGRES = """
    analyse analyze asymmetric authorization binary collation concurrently current_catalog
    current_role current_schema deferrable do freeze grant ilike initially isnull localtime
    localtimestamp notnull overlaps placing session_user similar symmetric system_user tablesample
    user variadic verbose
"""
_DUCKDB = """
    anti asof at columns describe generated glob lambda map pivot pivot_longer pivot_wider
    positional semi show struct summarize try_cast unpack unpivot
"""
_MYSQL = """
    current_role delete_domain_id do_domain_ids general ignore_domain_ids ignore_server_ids manual
    master_demote_to_replica master_demote_to_slave master_heartbeat_period page_checksum parallel
    parse_vcol_expr portion ref_system_id slow sql_buffer_result sql_cache sql_no_cache
    stats_auto_recalc stats_persistent stats_sample_pages tablesample vector
"""
_SQLITE = """
    add alter autoincrement commit deferrable delete drop escape glob if index indexed insert isnull
    match nothing notnull raise regexp set transaction update
"""
_ELSEWHERE = """
    access audit backup break browse bulk cluster comment compute contains current cursor date day
    file hour identity level minute mode month number open percent plan public resource row rowid
    rownum rule sample second session share size start time timestamp top type uid view year
"""
_OWN = {
    "duckdb": _POSTGRES + _DUCKDB,
    "postgres": _POSTGRES,
    "mysql": _MYSQL,
    "sqlite": _SQLITE,
}


@lru_cache(maxsize=64)
def _reserved(dialect: str) -> frozenset[str]:
    known = Dialect.get_or_raise(dialect)
    words = {*_EVERYWHERE.split(), *known.generator_class.RESERVED_KEYWORDS}
    if dialect in _OWN:
        return frozenset((*words, *_OWN[dialect].split()))
    # With no engine to ask, a word that any dialect reserves is quoted.
    words |= {word.lower() for word in known.tokenizer_class.KEYWORDS}
    return frozenset((*words, *_ELSEWHERE.split())).union(*map(_reserved, _OWN))


@lru_cache(maxsize=65_536)
def needs_quotes(name: str, dialect: str) -> bool:
    """Whether `name` would mean something else, or nothing, if it stood bare.

    >>> [needs_quotes(name, "postgres") for name in ("age", "Age", "order", "e-mail")]
    [False, True, True, True]
    """
    if not _PLAIN.fullmatch(name) or name.lower() in _reserved(dialect):
        return True
    if name[0] == "_" and dialect not in ("duckdb", "postgres", "sqlite"):
        return True  # To MySQL, _binary and _utf8 start a string.
    folding = Dialect.get_or_raise(dialect).NORMALIZATION_STRATEGY
    if folding is NormalizationStrategy.UPPERCASE:
        return name not in (name.lower(), name.upper())
    return folding is NormalizationStrategy.LOWERCASE and name != name.lower()
