"""What people call an assessment's matrices and totals, and the units that they write beside them.

jaxfish's own name for a matrix is that of its argument of `Stock`.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import TypeVar

from jaxfish._stock.units import GRAMS, NUMBERS

Holder = TypeVar("Holder")

# Synonyms are written without spaces, punctuation and the words in _FILLER.
# The first synonym of a matrix is the name that messages suggest.
_MATRIX_SYNONYMS = {
    "numbers": (
        "naa n number numbers stockn stocknumber stocknumbers populationnumbers abundance natage "
        "ntable 資源尾数"
    ),
    "fishing_mortality": "faa f fishingmortality harvest fatage faytable 漁獲係数 漁獲死亡係数 f値",
    "catch": "caa catch catchn catchnumber catchnumbers canum cn catage 漁獲尾数",
    "weight": (
        "waa weight weights wt stockwt stockweight stockweights weightstock "
        "weightforbiomasscalculation west sw wstock 体重 重量 資源体重 体重資源 資源量計算用体重 "
        "体重資源量計算用"
    ),
    "catch_weight": (
        "waa_catch waacatch catchwt catchweight catchweights weightcatch "
        "weightforcatchcalculation weca cw wcatch 漁獲物体重 体重漁獲物 漁獲体重 漁獲量計算用体重 "
        "漁獲物の体重 体重漁獲量計算用"
    ),
    "maturity": "maa mat maturity maturityogive proportionmature matprop mo 成熟率 成熟割合",
    "natural_mortality": "M m naturalmortality natmor natmort nm 自然死亡係数 自然死亡率",
    "m_before_spawning": "mprop mbeforespawning proportionmbeforespawning mspwn pm propm",
    "f_before_spawning": "fprop fbeforespawning proportionfbeforespawning harvestspwn pf propf",
}
# What a file may give by year beside the matrices.
_TOTAL_SYNONYMS = {
    "ssb": "ssb spawningbiomass spawningstockbiomass 親魚量",
    "catch": "wcaa catchbiomass totalcatchweight 漁獲量",
    "released": "releasedat releasealive releasealivedat released 放流魚加入尾数",
    "all_released": "releaseall releasealldat",
    "release_survival": "releaseratealive releaseratealivedat releasealiverate releasealiveratedat",
}
_UNIT_SPELLINGS = {
    "fish": r"fish|individuals|尾",
    "thousands": r"thousands?(?: (?:of )?fish)?|'?000s?|(?:x ?)?1,?000|1e\+?0?3|千尾",
    "ten thousands": r"万尾",
    "hundred thousands": r"(?:十|10)万尾",
    "millions": r"millions?(?: (?:of )?fish)?|1e\+?0?6|(?:百|100)万尾",
    "ten millions": r"(?:千|1,?000)万尾",
    "hundred millions": r"億尾",
    "billions": r"billions?|(?:十|10)億尾",
    "g": r"g|grams?|グラム",
    "kg": r"kg|kilograms?|キログラム",
    "t": r"t|tonnes?|トン",
}

# A cell has lost the raised form of its exponent, so that "x 10⁶" has become "x 106".
_POWER_OF_TEN = re.compile(r"(?:[x×] ?10\^?|10\^)([3-9]) ?(?:尾|fish)?")

_TITLE_LENGTH = 200  # characters of a title that are looked at
_NUMBERING = re.compile(r"^\W*(?:table|(?:補足|付)?表)?\s*\d+(?:[-.]\d+)*[.:)\s]*")
_FILLER = re.compile(
    r"\b(?:(?:at|by) age|in|the|of|mean|continued)\b|年齢別|年別|平均|続き|つづき|\W"
)
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_BEFORE_UNIT = re.compile(r"^(?:.*(?:、|, ))?\s*(?:in |units?:|単位:?)?")
_OF_THE_CATCH = re.compile(r"漁獲物|漁獲量計算|\(catch\b")
_OF_THE_STOCK = re.compile(r"資源|stock")
_USED_FOR = re.compile(r"量?計算に(?:用い[たる]|使用した|使用する)(?:年齢別)?")
_AT_AGE = re.compile(r"(?:at|by) age|年齢別")
_BIOMASS_AT_AGE = re.compile(r"^\W*年齢別(?:平均)?(?:資源|漁獲|親魚)(?:重)?量|^\W*biomass at age")
_NEXT_IN_LIST = re.compile(r"(?:[、,;・]|および|及び|と| and )(?![^(\[]*[)\]])")  # not in brackets
_SYMBOL_AFTER_JAPANESE = re.compile(r"(?<=[^\x00-\x7f])[fmn]$")  # as in 自然死亡係数M


def _by_synonym(synonyms: Mapping[str, str]) -> dict[str, str]:
    return {word: name for name, words in synonyms.items() for word in words.split()}


USUAL_NAMES = {name: words.split()[0] for name, words in _MATRIX_SYNONYMS.items()}
_MATRIX_BY_SYNONYM = _by_synonym(_MATRIX_SYNONYMS)
_TOTAL_BY_SYNONYM = _by_synonym(_TOTAL_SYNONYMS)


def matrix_named(title: str) -> str | None:
    """Name the matrix that a file, sheet, block or column with this title holds, if any."""
    title = _USED_FOR.sub("量計算用", title[:_TITLE_LENGTH])
    matrix = _look_up(title, _MATRIX_BY_SYNONYM)
    if matrix == "weight" and _OF_THE_CATCH.search(title) and not _OF_THE_STOCK.search(title):
        return "catch_weight"
    return matrix


def choose_matrices(titles: Mapping[Holder, str]) -> dict[Holder, str]:
    """Of files or objects with these titles, give those that hold a matrix, each with its name.

    Where a matrix has one of its usual name, such as naa, others that might be it are passed over.
    """
    candidates = {}
    usually_named = {}
    for holder, title in titles.items():
        matrix = matrix_named(title)
        if matrix is None:
            continue
        candidates[holder] = matrix
        if title.lower() in (matrix, USUAL_NAMES[matrix].lower()):
            usually_named[holder] = matrix
    return {
        holder: matrix
        for holder, matrix in candidates.items()
        if holder in usually_named or matrix not in usually_named.values()
    }


def names_biomass_at_age(title: str) -> bool:
    """Tell whether a title is that of a table in weight, which looks like one in numbers."""
    return _BIOMASS_AT_AGE.search(title[:_TITLE_LENGTH]) is not None


def total_named(title: str) -> str | None:
    """Name the yearly total, or the table of releases, that goes by this title, if any."""
    return _look_up(title, _TOTAL_BY_SYNONYM)


def in_words(matrix: str) -> str:
    """Spell the name of a matrix as a message does."""
    return matrix.replace("_", " ")


def stated_unit(matrix: str, title: str) -> str | None:
    """Give the unit of a matrix of numbers or of weights, if its title has one in brackets."""
    if matrix in ("numbers", "catch"):
        possible_units = NUMBERS
    elif matrix in ("weight", "catch_weight"):
        possible_units = GRAMS
    else:
        return None
    for bracketed in _BRACKETS.findall(title[:_TITLE_LENGTH].lower()):
        written = _BEFORE_UNIT.sub("", bracketed).strip()
        power = _POWER_OF_TEN.fullmatch(written) if possible_units is NUMBERS else None
        for unit, size in possible_units.items():
            is_spelt = unit in _UNIT_SPELLINGS and re.fullmatch(_UNIT_SPELLINGS[unit], written)
            if is_spelt or (power and size == 10 ** int(power[1])):
                return unit
    return None


def _look_up(title: str, by_synonym: Mapping[str, str]) -> str | None:
    """Reduce a title to one word and look that up: first with what is in brackets, then without."""
    title = unicodedata.normalize("NFKC", title[:_TITLE_LENGTH]).lower()
    title = _NUMBERING.sub("", title)
    for text in (title, _BRACKETS.sub("", title)):
        word = _FILLER.sub("", re.sub(r"[-_.]", " ", text))
        name = by_synonym.get(word) or by_synonym.get(_SYMBOL_AFTER_JAPANESE.sub("", word))
        if name is not None:
            return name
    # A title may list further rows after its matrix: "年齢別漁獲係数(F)、%SPR、F/Fmsy".
    first, *others = _NEXT_IN_LIST.split(title)
    if others and _AT_AGE.search(first):
        return _look_up(first, by_synonym)
    # A Japanese title may begin with the name of the stock: "マサバの年齢別資源尾数".
    _, at_age, rest = title.rpartition("の年齢別")
    return _look_up(rest, by_synonym) if at_age else None
