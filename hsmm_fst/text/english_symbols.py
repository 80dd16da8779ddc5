"""How English reads signs and emoji: in running text, in sums and in addresses."""

import re
import unicodedata

from hsmm_fst.text import english_numbers, spelling
from hsmm_fst.text.numerals import RARE, Choices, listed, table
from hsmm_fst.text.tokens import Token

ALWAYS_SAID = table(
    "% percent, & and, @ at, + plus, = equals, § section, × times|by, ÷ divided by, ‰ per mille,"
    "± plus or minus, ≠ is not equal to, != is not equal to, == equals, ≈ approximately,"
    "≤ less than or equal to, <= less than or equal to, ≥ greater than or equal to,"
    ">= greater than or equal to, √ square root of, ² squared, ³ cubed, № number, $ dollar,"
    "£ pound, € euro, ¥ yen, ₹ rupee, ¢ cent"
)
_OPERATORS = table(
    "- minus, – minus, * times, / divided by|over, ^ to the power of, < less than, > greater than"
)
_IN_ADDRESSES = table(
    ". dot, / slash|forward slash, \\ backslash, : colon, - dash|hyphen, _ underscore, ~ tilde,"
    "? question mark, # hash, * star"
)
# Where Unicode's name is not the everyday one
_NAMES = _IN_ADDRESSES | table(
    '! exclamation mark, " quote, ^ caret, | bar, ` back tick, < less than, > greater than,'
    "[ left bracket, ] right bracket, { left brace, } right brace, ™ trademark, ° degrees,"
    "¶ paragraph, -> arrow, => arrow, <- left arrow, 🙏 folded hands, 💯 hundred points,"
    "😊 smiling face, 😍 heart eyes, ⭐ star, ♥ heart, ⌘ command, ⌥ option, ⇧ shift"
)
_UNSAID_IN_NAMES = re.compile(r"^((white|black|heavy|large|medium) )+| sign$| symbol$|wards\b")
_DECORATION = re.compile(
    r"box drawings|modifier|replacement|\b(block|shade|bullet)\b"
    r"|^(white|black) .*(square|circle|triangle|diamond|pointer)$"
)
_BEFORE_ITS_NAME = ("key", "sign", "symbol", "character", "button")


def name(sign: str) -> str:
    """What a sign or an emoji is called; "" for one that only draws lines or marks a list."""
    if sign in ALWAYS_SAID or sign in _NAMES:
        return (ALWAYS_SAID.get(sign) or _NAMES[sign]).split("|")[0]
    if unicodedata.category(sign[0])[0] in "MC":
        return ""
    official = unicodedata.name(sign[0], "").lower()
    if official.startswith("regional indicator"):  # two of them make a flag
        letters = "".join(unicodedata.name(letter)[-1] for letter in sign)
        return f"flag {english_numbers.spelled(letters)}"
    return "" if _DECORATION.search(official) else _UNSAID_IN_NAMES.sub("", official)


def read(sign: str, left: str, right: str, token: Token, address: bool) -> Choices:
    """The readings of a sign, with `left` and `right` beside it in its token."""
    if address and sign in _IN_ADDRESSES and (sign != "_" or (left[-1:] + right[:1]).isalnum()):
        inside = sign in "/\\" or re.search(r"\w|^[/\\]", right)
        return listed(_IN_ADDRESSES[sign] + "|") if inside and (left or sign != "_") else {}
    if sign == "#":
        return _hash(left, right, token)
    if sign in ALWAYS_SAID:
        return listed(ALWAYS_SAID[sign])
    if sign == "_":
        return {"": 1.0, "underscore": 0.3} if left and right else {}
    if said := _by_context(sign, left, right, token):
        return (
            listed(said + "|") if token.aloud else {"": 1.0} | dict.fromkeys(said.split("|"), 0.3)
        )
    if sign not in ("->", "=>", "<-", "¶") and (sign.isascii() or spelling.is_silent(sign)):
        return {}
    said = name(sign)
    aloud = token.aloud and said != token.before.lower()  # Copyright © 2020
    return {said: 1.0} if aloud or not said else {"": 1.0, said: RARE}


def _hash(left: str, right: str, token: Token) -> Choices:
    if re.fullmatch("[A-G]", left):
        return listed("sharp")
    if right[:1].isalpha():
        return listed("hashtag|hash|")
    if (right or token.after)[:1].isdigit():
        return listed("number|hash")
    heading = token.after and not (token.before or left)
    return listed("|hash" if heading else "hash|pound|number")


def _by_context(sign: str, left: str, right: str, token: Token) -> str:
    """The phrases for a sign that may also be mere punctuation; "" where it is."""
    alone = not left and spelling.is_silent(right)
    before, after = left or token.before, right or token.after
    numbers = before[-1:].isdigit() and bool(re.match(r"[$£€(-]?\d", after))
    if sign in _OPERATORS and before and after:
        spaced_sum = alone and token.within == "equation"
        if spaced_sum or (numbers and sign not in "-–" and (alone or sign != "/")):
            return _OPERATORS[sign]
    if sign in "-–":
        return "to|through" if is_range(before, after) and token.within != "telephone" else ""
    if sign == "~" and after[:1].isdigit():
        return "about|approximately"
    if sign in "<>":  # and not brackets, or the mark of a quotation
        compared = (alone and before and after) or right[:1].isdigit()
        return _OPERATORS[sign] if compared or (left.isalnum() and right.isalnum()) else ""
    if sign in "/\\" and not (alone and before and after in ("", sign)):
        inside = left[-1:].isalnum() and right[:1].isalnum()
        return _NAMES[sign] if inside or (alone and not right) else ""
    mentioned = spelling.bare(token.after) in _BEFORE_ITS_NAME or not token.after
    return name(sign) if alone and mentioned and sign in "*^~_`" else ""


def is_range(before: str, after: str) -> bool:
    """Whether a dash between the two stands for "to"."""
    if re.search(r"\d%?$|(\d|^)[ap]\.?m\.?$", before, re.IGNORECASE) and re.match(
        r"[$£€]?\d", after
    ):
        return True
    kinds = english_numbers.weekday, english_numbers.month
    return any(kind(before) and kind(after) for kind in kinds)
