"""Shows a number as a spreadsheet does under a format code such as `#,##0.00` or `d mmm yyyy`.

Of the libraries for this, ssf no longer loads with today's Babel, and q2numfmt drops leading zeros
and currency signs. The tests hold the cases.
"""

import operator
import re
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

from . import date_formats

_TOKEN = re.compile(
    r'"[^"]*"?|[\\_*].|\[[^\]]*\]|general|am/pm|a/p|e[+-]|y+|m+|d+|h+|s+|.', re.I | re.DOTALL
)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"=": operator.eq, "<>": operator.ne}
_DIGITS = ("0", "#", "?")
_MAX_CODE_LENGTH = 255
_ROUNDING = Context(prec=1000, rounding=ROUND_HALF_UP)

# The formats that a file names by number alone. A date whose order depends on the reader's country
# is written year first, which nobody misreads.
BUILT_IN = {1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00", 9: "0%", 10: "0.00%", 11: "0.00E+00"}
BUILT_IN |= {12: "# ?/?", 13: "# ??/??", 15: "d-mmm-yy", 16: "d-mmm", 17: "mmm-yy"}
BUILT_IN |= {18: "h:mm AM/PM", 19: "h:mm:ss AM/PM", 20: "h:mm", 21: "h:mm:ss"}
BUILT_IN |= {22: "yyyy-mm-dd h:mm", 32: "h:mm", 33: "h:mm:ss"}
BUILT_IN |= {45: "mm:ss", 46: "[h]:mm:ss", 47: "mm:ss.0", 48: "##0.0E+0"}
BUILT_IN |= dict.fromkeys((14, *range(27, 32), 34, 35, 36, *range(50, 59)), "yyyy-mm-dd")
BUILT_IN |= dict.fromkeys((5, 6, 42), "$#,##0;($#,##0)")
BUILT_IN |= dict.fromkeys((7, 8, 44), "$#,##0.00;($#,##0.00)")
BUILT_IN |= dict.fromkeys((37, 38, 41), "#,##0;(#,##0)")
BUILT_IN |= dict.fromkeys((39, 40, 43), "#,##0.00;(#,##0.00)")


def general(number: float) -> str:
    # A spreadsheet keeps 15 digits; what lies beyond them is rounding noise.
    return str(int(number)) if number.is_integer() else f"{number:.15g}"


@dataclass(frozen=True)
class _Section:
    tokens: list[str]
    condition: re.Match[str] | None

    def accepts(self, number: float) -> bool:
        test = self.condition
        return test is None or bool(_COMPARISONS[test[1]](number, float(test[2])))


class NumberFormat:
    def __init__(self, code: str, is_1904: bool = False) -> None:
        parts: list[list[str]] = [[]]
        for token in _TOKEN.findall(code[:_MAX_CODE_LENGTH]):
            if token == ";":
                parts.append([])
            else:
                parts[-1].append(token)
        self._sections = [
            _Section(tokens, next(filter(None, map(_CONDITION.fullmatch, tokens)), None))
            for tokens in parts[:3]
            if "@" not in tokens
        ]
        self._is_1904 = is_1904
        self.is_date = any(map(date_formats.is_code, parts[0]))

    def value(self, number: float) -> str:
        """The number in full, or the moment that it stands for in ISO 8601."""
        moment = date_formats.iso(number, self._is_1904) if self.is_date else None
        return moment or general(number)

    def show(self, number: float) -> str:
        section, is_signed = self._section_for(number)
        if section is None:
            return general(number)
        tokens = section.tokens
        if any(map(date_formats.is_code, tokens)):
            parts = date_formats.fill(tokens, number, self._is_1904)
            return self.value(number) if parts is None else _joined(parts)
        shown = _joined(_fill_number(tokens, abs(number)))
        return f"-{shown}" if is_signed and number < 0 and re.search("[1-9]", shown) else shown

    def _section_for(self, number: float) -> tuple[_Section | None, bool]:
        """The section, and whether it leaves the minus sign to be added."""
        sections = self._sections
        if any(section.condition for section in sections):
            found = next((section for section in sections if section.accepts(number)), None)
            return found, found is None or "-" not in found.tokens[:3]
        if number < 0 and len(sections) > 1:
            return sections[1], False
        if number == 0 and len(sections) > 2:
            return sections[2], False
        return (sections[0] if sections else None), True


def _joined(tokens: list[str]) -> str:
    return " ".join("".join(map(_literal, tokens)).split())


def _literal(token: str) -> str:
    match token[:1]:
        case '"':
            return token.strip('"')
        case "\\":
            return token[1:]
        case "_" | "*":
            return ""  # These only align a column.
        case "[":
            return token[2:-1].partition("-")[0] if token.startswith("[$") else ""
    return token


def _fill_number(tokens: list[str], number: float) -> list[str]:
    """The tokens, with digits in place of their placeholders."""
    if not any(token in _DIGITS for token in tokens):
        return [general(number) if token.lower() == "general" else token for token in tokens]
    value = Decimal(f"{number:.15g}").scaleb(2 * tokens.count("%"))
    for place, token in enumerate(tokens):
        before, after = tokens[:place], tokens[place + 1 :]
        if token.lower() in ("e+", "e-"):
            return _scientific(before, token, after, value)
        if token == "/" and before and before[-1] in _DIGITS:
            return _fraction(before, after, value)
    return _decimal(tokens, value)


def _decimal(tokens: list[str], value: Decimal) -> list[str]:
    places = [place for place, token in enumerate(tokens) if token in _DIGITS] or [0]
    inside, trailing = tokens[places[0] : places[-1]], "".join(tokens[places[-1] + 1 :])
    # A comma between digits groups thousands, and each one after them divides by a thousand.
    value = value.scaleb(-3 * (len(trailing) - len(trailing.lstrip(","))))
    tokens = [token for token in tokens if token != ","]
    point = tokens.index(".") if "." in tokens else len(tokens)
    decimals = sum(token in _DIGITS for token in tokens[point:])
    rounded = value.quantize(Decimal(1).scaleb(-decimals), context=_ROUNDING)
    whole, _, fraction = f"{rounded:f}".partition(".")
    digits = iter(fraction.rstrip("0"))
    return [
        *_integer(tokens[:point], int(whole), grouped="," in inside),
        *(next(digits, t.strip("#?")) if t in _DIGITS else t for t in tokens[point:]),
    ]


def _integer(tokens: list[str], number: int, grouped: bool = False) -> list[str]:
    places = [place for place, token in enumerate(tokens) if token in _DIGITS]
    width = len("".join(tokens[place] for place in places).lstrip("#?"))
    digits = str(number or "").zfill(width)
    if not places:
        return [*tokens, digits]
    if grouped:
        digits = re.sub(r"(?<=\d)(?=(?:\d{3})+$)", ",", digits)
    filled = list(tokens)
    for place in reversed(places[1:]):
        filled[place], digits = digits[-1:], digits[:-1]
    filled[places[0]] = digits
    return filled


def _scientific(before: list[str], mark: str, after: list[str], value: Decimal) -> list[str]:
    point = before.index(".") if "." in before else len(before)
    step = max(sum(token in _DIGITS for token in before[:point]), 1)
    decimals = sum(token in _DIGITS for token in before[point:])
    exponent = value.adjusted() // step * step if value else 0
    if round(value.scaleb(-exponent), decimals) >= 10**step:
        exponent += step
    sign = "-" if exponent < 0 else mark[1].strip("-")
    mantissa = _decimal(before, value.scaleb(-exponent))
    return [*mantissa, mark[0], sign, *_integer(after, abs(exponent))]


def _fraction(before: list[str], after: list[str], value: Decimal) -> list[str]:
    while before and before[-1] in _DIGITS:
        before = before[:-1]
    below = ""
    while after and (after[0] in _DIGITS or after[0] in "123456789"):
        below, after = below + after[0], after[1:]
    has_whole = any(token in _DIGITS for token in before)
    if below.isdigit() and int(below):
        denominator = int(below)
        numerator = round(value * denominator)
    else:
        nearest = Fraction(value).limit_denominator(max(10 ** len(below) - 1, 1))
        numerator, denominator = nearest.as_integer_ratio()
    if not has_whole:
        return [*before, f"{numerator}/{denominator}", *after]
    whole, numerator = divmod(numerator, denominator)
    rest = f"{numerator}/{denominator}" if numerator else "" if whole else "0"
    return [*_decimal(before, Decimal(whole)), rest, *after]
