"""Tests of one value that a pattern cannot express. Catalogue files name them with `check`."""

import re
from collections.abc import Callable
from importlib import import_module

from parborist.seeding import people

Check = Callable[[str], bool]

# Only spellings that are unlikely by chance: one in ten plain numbers passes a check digit.
_NATIONAL_IDS = {
    "us.ssn": r"\d{3}-\d\d-\d{4}",
    "no.fodselsnummer": r"\d{6} ?\d{5}",
    "se.personnummer": r"(\d\d)?\d{6}[-+]\d{4}",
    "dk.cpr": r"\d{6}-\d{4}",
    "fi.hetu": r"\d{6}[-+A]\d{3}[\dA-Y]",
    "fr.nir": r"[12][\d AB]{14,20}",
    "de.idnr": r"\d\d \d{3} \d{3} \d{3}",
    "es.dni": r"\d{8}-?[A-Z]",
    "es.nie": r"[XYZ]-?\d{7}-?[A-Z]",
    "it.codicefiscale": r"[A-Z]{6}\w{10}",
    "pl.pesel": r"\d{11}",
    "be.nn": r"\d\d\.\d\d\.\d\d-\d{3}\.\d\d",
    "ch.ssn": r"756[\d.]{10,13}",
    "br.cpf": r"\d{3}\.\d{3}\.\d{3}-\d\d",
    "mx.curp": r"[A-Z]{4}\d{6}[HM]\w{7}",
    "ca.sin": r"\d{3}-\d{3}-\d{3}",
    "in_.aadhaar": r"\d{4} \d{4} \d{4}",
    "cn.ric": r"\d{17}[\dX]",
}


def _stdnum(module: str, spelling: str) -> Check:
    """A check by python-stdnum, which is loaded only for values that are spelled right."""
    pattern = re.compile(spelling, re.ASCII)
    return lambda value: bool(
        pattern.fullmatch(value) and import_module(f"stdnum.{module}").is_valid(value)
    )


_NATIONAL_CHECKS = [_stdnum(*entry) for entry in _NATIONAL_IDS.items()]


def _is_phone(value: str) -> bool:
    """A number with its country's prefix, or in the North American spelling."""
    if re.fullmatch(r"(1[-. ])?(\(\d{3}\) ?|\d{3}[-. ])\d{3}[-. ]\d{4}( ?(x|ext\.?) ?\d+)?", value):
        return True
    if not re.fullmatch(r"(\+|00(?=\d{1,3}[ -]))\d[\d ()/-]{6,20}", value):
        return False
    import phonenumbers

    return bool(phonenumbers.is_possible_number_string("+" + value.lstrip("+0"), "ZZ"))


def _is_ip_address(value: str) -> bool:
    value = value.partition(",")[0]  # proxies list their own addresses after the client's
    if value.count(".") != 3 and value.count(":") < 2:
        return False
    from ipaddress import ip_address

    try:
        packed = ip_address(re.sub(r"/\d+$|(?<=\.\d):\d+$", "", value)).packed
    except ValueError:
        return False
    # Four small numbers are more likely a version.
    return len(packed) > 4 or packed[0] == 10 or max(packed) > 30


def _between(low: float, high: float) -> Check:
    def check(value: str) -> bool:
        try:
            return low <= float(value.replace(",", ".").rstrip("°NSEW ")) <= high
        except ValueError:
            return False

    return check


CHECKS: dict[str, Check] = {
    "phone": _is_phone,
    "iban": _stdnum("iban", r"[A-Za-z]{2}\d\d[\w ]{11,38}"),
    "card": _stdnum("luhn", r"[2-6]\d{14,15}"),
    "imei": _stdnum("imei", r"(01|35|86|99)[\d -]{13,16}"),
    "national_id": lambda value: any(check(value) for check in _NATIONAL_CHECKS),
    "ip_address": _is_ip_address,
    "latitude": _between(-90, 90),
    "longitude": _between(-180, 360),
    "could_be_name": people.could_be_name,
    "written_as_name": people.is_written_as_name,
    "capitalised": people.is_capitalised,
    "several_names": people.is_several_names,
    "known_name": people.has_known_name,
    "full_name": people.is_full_name,
    "single_name": people.is_single_name,
}
