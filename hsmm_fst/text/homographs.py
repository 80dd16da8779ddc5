"""Which pronunciation of an English homograph its context calls for.

Most are told apart by their part of speech, which the neighbouring words suggest: a noun such as
"record" has its stress earlier than the verb. The others go by the words of the sentence.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hsmm_fst.text import cmudict

NOUN, VERB, ADJECTIVE = "nva"


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _usually(**kinds: str) -> dict[str, str]:
    return {word: kind[0] for kind, words in kinds.items() for word in words.split()}


# Each with its part of speech where the context tells nothing
_BY_STRESS = _usually(
    noun="abstract accent addict address affix ally annex attribute combat compound concert "
    "conduct conflict conscript console content contest contract contrast convict decrease defect "
    "desert detail digest discharge discount escort excerpt excise exploit export finance impact "
    "implant import imprint incense incline increase insult intrigue mismatch object overflow "
    "permit pervert present progress project protest rebel recess record refill refund research "
    "segment subject survey suspect torment transfer transport update upgrade",
    verb="combine compress construct converse convert extract ferment insert produce recall "
    "refuse reject reset resume transform",
    adjective="compact invalid perfect",
)
_BY_ENDING = _usually(  # the verb ends as "late" does
    noun="advocate affiliate aggregate associate coordinate delegate duplicate estimate expatriate "
    "graduate laminate postulate predicate subordinate syndicate",
    verb="animate articulate correlate degenerate underestimate",
    adjective="alternate appropriate approximate consummate deliberate desolate elaborate intimate "
    "moderate separate",
)
# The end or the vowel of the noun, of the verb and of the adjective
_BY_SOUND = {
    "abuse": ("n", "S$", "Z$", "S$"), "close": ("v", "S$", "Z$", "S$"),
    "diffuse": ("a", "S$", "Z$", "S$"), "excuse": ("n", "S$", "Z$", "S$"),
    "misuse": ("n", "S$", "Z$", "S$"), "reuse": ("v", "S$", "Z$", "S$"),
    "use": ("v", "S$", "Z$", "S$"), "uses": ("v", "UW1 S", "UW1 Z", "UW1 S"),
    "live": ("a", "AY", "IH", "AY"), "lives": ("n", "AY", "IH", "IH"),
    "wind": ("n", "IH", "AY", "IH"), "winds": ("n", "IH", "AY", "IH"),
    "wound": ("n", "UW", "UW", "AW"), "tear": ("v", "IH", "EH", "IH"),
    "tears": ("n", "IH", "EH", "IH"), "sow": ("v", "AW", "OW", "OW"),
    "dove": ("n", "AH", "OW", "AH"), "bow": ("n", "OW", "AW", "OW"),
    "bows": ("n", "OW", "AW", "OW"), "lead": ("v", "IY", "IY", "IY"),
    "bass": ("n", "EY", "EY", "EY"), "minute": ("n", "IH", "IH", "UW"),
    "polish": ("n", "AA", "AA", "OW"), "moped": ("n", "EH", "T$", "EH"),
    "house": ("n", "S$", "Z$", "S$"), "row": ("n", "OW", "OW", "OW"),
    "used": ("v", "D$", "D$", "D$"), "excuses": ("n", "UW1 S", "UW1 Z", "UW1 S"),
    "abuses": ("n", "UW1 S", "UW1 Z", "UW1 S"),
}  # fmt: skip
# Pronunciations that CMUdict lacks
_UNLISTED = {
    "house": "HH AW1 Z", "row": "R AW1", "used": "Y UW1 S T", "export": "IH0 K S P AO1 R T",
    "reread": "R IY0 R EH1 D",
}  # fmt: skip
# Senses that the words around give away, before any part of speech; _ is the word itself
_SENSES = [
    ("bass", "AE", r"\b(fish\w*|caught|catch|lake|river|trout|grilled|sea _|striped _|\w+mouth _)"),
    ("bow|bows", "AW", r"\b(ship|boat|stern|audience|(take|takes|took) a _|(deep|low) _|_ down)"),
    ("close", "S$", r"(?<!\bto )(?<!will )(?<!can )\b_ (to|by|enough|friends?|together|call|look"
     r"|attention|behind)\b"),
    ("close", "Z$", r"\b(to a|the) _( of\b|$| \W)"),
    ("lead", "EH", r"\b((made|out|full|lump|traces|levels?) of|contains?|containing|pencil|molten"
     r"|heavy as) _|_ (pipes?|paint|poison\w*|pencils?|acid|free|weights?|exposure|levels?|shot)\b"
     r"|(?<!to )(?<!can )(?<!may )\b_\b.*\b(metals?|mercury|zinc|copper|toxic)\b"
     r"|\b(metals?|mercury|zinc|copper|tin)\b.*(and|or|\W) _"),
    ("lead", "EH", r"\b(with|from) _($| \W)|\b(much|like a|tested for) _"),
    ("content", "AA", r"\b_ (that|which|for|from|on|you|we)\b"),
    ("live", "IH", r"^long _"),
    ("live", "AY", r"\b(go|goes|going|went|gone|watch\w*|broadcast\w*|stream\w*|perform\w*)"
     r"( (?!to|who|and|they|we|you)\w+){0,2} _"),
    ("minute", "Y UW|UW", r"(?<!one )(?<!last )(?<!five )(?<!ten )\b_ (amounts?|details?|particles?"
     r"|quantit|traces?|differences?|fraction)|\b(so|very|most) _"),
    ("polish", "OW", r"\b(in|speaks?|into) _|_ (people|language|government|army|border|city)"),
    ("row", "AW", r"\b(had|having|blazing|furious|terrible)( a)? _(?! of)|_ (about|over)\b"),
    ("used", "T$", r"\b(i|you|he|she|it|we|they|there|get|got|getting) _ to\b|_ to (be|it)\b"),
    ("resume", "EY", r"\b(your|my|his|her|a) _"),
    ("tear|tears", "EH", r"\b(wear and|muscle|ligament|small) _|\b_ (in (the|my|his|her|your|a) "
     r"(?!eye)|up|down(?! \w+ (cheek|face))|apart|off|open)"),
    ("tear|tears", "IH", r"\b_ (gas|ducts?|drops?|ran|rolled|fell|streamed)"),
    ("wind|winds", "AY", r"(?<!the )\b_ (up|down|back|its way|their way)\b"
     r"|\b(road|path|river|trail) _"),
    ("wound", "AW", r"\b_ (up|down|round|around|through|its|back|tight)|\b(he|she|i|we|they) _"),
]  # fmt: skip

# Those that open a command more often than a name, as in "Record video" and "Project settings"
_COMMANDS = _words(
    "address combine conduct decrease discharge duplicate estimate export import increase present "
    "record refill refund separate transfer update upgrade use"
)
_READ = _words("read reread misread proofread")
_PRONOUNS = _words("i we you they he she who")
_DETERMINERS = _words(
    "the a an my your his its our their no every each another any some whose these those much"
)
_OBJECTS = _DETERMINERS - {"no", "every"} | _words("it them me him her us all this yourself")
_PREPOSITIONS = _words(
    "of in on for with by from at about without into under per during against before after"
)
_BEFORE_VERBS = _PRONOUNS | _words(
    "to will would can could shall should may might must cannot do does did don't doesn't didn't "
    "won't can't couldn't shouldn't wouldn't please let's"
)
_BEFORE_PREPOSITION_TO = _words(
    "skip jump go back return welcome add added save move switch link listen access due according"
)
_BE = _words("am is are was were be been being isn't aren't wasn't weren't it's i'm you're we're")
_HAVE = _words("have has had having haven't hasn't hadn't")
_BEFORE_ADJECTIVES = _BE | _words(
    "very too so quite fairly pretty as how seem seems seemed feel feels felt stay keep get got "
    "look looks looked come comes came became remain remained stand stood sit sat"
)
_ADVERBS = _words(
    "not never also just always often already still now then ever even first all both"
)
_ADJECTIVES = re.compile(
    r"new|old|good|bad|big|small|high|low|main|best|last|next|full|free|fair|strong|cold|rough|own"
    r"|fresh|large|huge|little|common|current|light|dark|hard|soft|hot|warm|poor|wrong|real|young"
    r"|great|long|short|many|few|several|other|same|whole|more|daily|early|recent"
    r"|two|three|four|five|six|seven|eight|nine|ten"
    r"|\w{3,}(al|ive|ful|ous|ic|ble|est|'s)"
)
_PLACES = _words("here there near nearby next alone abroad close outside")
_AFTER_NOUNS = _words("of is was has are were had will can may should")
_PAST_VERB = re.compile(r"fell|rose|grew|went|came|became|(increas|dropp|doubl|chang|end)ed")
_PAST = re.compile(r"\b(yesterday|last|ago|once|earlier|already|was|were|had|went|said|\w{3,}ed)\b")
_PRESENT = re.compile(r"\b(every|always|usually|often|daily|if|can|will)\b")


class _Context(NamedTuple):
    earlier: list[str]  # the words before it in its phrase, the nearest first, less adverbs
    after: str  # "" at the end of a phrase
    sentence: str  # with _ for the word

    @property
    def before(self) -> str:
        return self.earlier[0] if self.earlier else ""


def is_homograph(word: str) -> bool:
    stems = word, word.removesuffix("s"), word.removesuffix("es")
    listed = any(stem in _BY_STRESS or stem in _BY_ENDING for stem in stems)
    return listed or word in _BY_SOUND or word in _READ


def pronunciation(words: Sequence[str], at: int) -> tuple[str, ...]:
    """The phones, in CMUdict's set, of the homograph `words[at]`. A comma is a word."""
    word, context = words[at], _context(words, at)
    variants = cmudict.look_up(word, stress=True)
    if word in _UNLISTED:
        variants.append(tuple(_UNLISTED[word].split()))
    pattern = next(
        (
            sound
            for names, sound, cue in _SENSES
            if word in names.split("|") and re.search(cue, context.sentence)
        ),
        None,
    )
    if word in _READ:
        pattern = "EH. D$" if _is_past(context) else "IY. D$"
    elif word in _BY_SOUND and not pattern:
        usual, *sounds = _BY_SOUND[word]
        pattern = sounds["nva".index(_part_of_speech(word, context) or usual)]
    if pattern:
        return next((v for v in variants if re.search(pattern, " ".join(v))), ())
    stem = next(s for s in (word, word[:-1], word[:-2]) if s in _BY_STRESS or s in _BY_ENDING)
    kind = _part_of_speech(word, context) or (_BY_STRESS | _BY_ENDING)[stem]
    if stem in _BY_ENDING:
        return next((v for v in variants if ("EY" in "".join(v[-3:])) == (kind == VERB)), ())
    late = kind == VERB or word == "invalid" or (kind == ADJECTIVE and word == "content")
    return (max if late else min)(variants, key=_stressed_syllable, default=())


def _stressed_syllable(phones: Sequence[str]) -> tuple[int, int]:
    """The first and the last with a primary stress, of which CMUdict may give several."""
    stresses = "".join(phone[-1] for phone in phones if phone[-1].isdigit())
    return stresses.find("1"), stresses.rfind("1")


def _context(words: Sequence[str], at: int) -> _Context:
    before, after = words[max(at - 20, 0) : at], words[at + 1 : at + 21]
    earlier = []
    for word in reversed(before):
        if not word[0].isalpha():
            break
        if word not in _ADVERBS and (_ADJECTIVES.fullmatch(word) or not word.endswith("ly")):
            earlier.append(word)
    following = after[0] if after and after[0][0].isalpha() else ""
    return _Context(earlier, following, " ".join([*before, "_", *after]))


def _part_of_speech(word: str, context: _Context) -> str:
    """The first rule that applies decides; "" if none does."""
    before, after, earlier = context.before, context.after, context.earlier
    plural = word.endswith("s") and not word.endswith("ss")
    if before in _DETERMINERS or before in _PREPOSITIONS:
        return NOUN
    toward = _BEFORE_PREPOSITION_TO.intersection(earlier[1:2]) and after not in _OBJECTS
    if before == "to" and (plural or after == "of" or (toward and word not in _BY_SOUND)):
        return NOUN
    if before in _BEFORE_VERBS or before.endswith(("'ll", "'d")) or (before == "it" and plural):
        return VERB
    if before in _BEFORE_ADJECTIVES:
        return ADJECTIVE
    if after in _AFTER_NOUNS or (
        earlier and _PAST_VERB.fullmatch(after) and not _is_plural(before)
    ):
        return NOUN
    if _ADJECTIVES.fullmatch(before):
        return NOUN
    if after in _OBJECTS:
        return VERB
    if before in _HAVE or before in ("this", "her"):
        return NOUN
    compound = word == "house" or (not after and _BY_STRESS.get(word) == NOUN)  # sports record
    if _is_plural(before) and not (plural or compound) and before not in _BE | _HAVE | {"news"}:
        return VERB
    if word in ("live", "lives") and (after in _PREPOSITIONS | _PLACES or after.endswith("ly")):
        return VERB
    if not earlier and after and not plural:  # a command, unless it is the start of a subject
        subject = re.search(r"_ (\w+ ){1,2}(is|are|was|were|has|have)\b", context.sentence)
        return "" if subject or word not in _COMMANDS else VERB
    return ""


def _is_plural(word: str) -> bool:
    return word in ("people", "children", "men", "women") or bool(re.search("[^sui]s$", word))


def _is_past(context: _Context) -> bool:
    """Of "read"."""
    before, earlier = context.before, context.earlier
    if before == "to" or context.after in ("only", "access", "receipt"):
        return False
    if before in _DETERMINERS or (_ADJECTIVES.fullmatch(before) and "a" in earlier[:3]):  # a noun
        return False
    for word in earlier[:3]:  # the nearest auxiliary, which in a question precedes the subject
        if word in _BE | _HAVE | {"as", "get", "got"} or word.endswith(("'ve", "'s")):
            return word != "let's" and (word == before or word != "as")
        if word in _BEFORE_VERBS - _PRONOUNS or word.endswith(("'ll", "'d")) or word == "let":
            return False
    if not before:
        return context.after == "by"
    if before in ("he", "she", "it") or _PAST.search(context.sentence):
        return True
    habitual = before in ("we", "you", "they", "and", "or") or _is_plural(before)
    return not (habitual or _PRESENT.search(context.sentence))
