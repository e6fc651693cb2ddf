"""What people call an assessment's matrices, and the units that they write beside them."""

import re
import unicodedata

from jaxfish._stock.units import GRAMS, NUMBERS

# Less spaces, punctuation and the words in _FILLER. The first of each is the name that messages suggest.
_NAMES = {
    "numbers": "naa n number numbers stockn stocknumber stocknumbers populationnumbers abundance 資源尾数",
    "fishing_mortality": "faa f fishingmortality harvest 漁獲係数 漁獲死亡係数 f値",
    "catch": "caa catch catchn catchnumber catchnumbers canum cn 漁獲尾数",
    "weight": "waa weight weights wt stockwt stockweight stockweights weightstock weightforbiomasscalculation west sw "
    "体重 重量 資源体重 体重資源 資源量計算用体重",
    "catch_weight": "waa_catch waacatch catchwt catchweight catchweights weightcatch weightforcatchcalculation weca cw "
    "漁獲物体重 体重漁獲物 漁獲体重 漁獲量計算用体重",
    "maturity": "maa mat maturity maturityogive proportionmature matprop mo 成熟率 成熟割合",
    "natural_mortality": "M m naturalmortality natmor nm 自然死亡係数 自然死亡率",
    "m_before_spawning": "mprop mbeforespawning proportionmbeforespawning mspwn pm",
    "f_before_spawning": "fprop fbeforespawning proportionfbeforespawning harvestspwn pf",
}
USUAL = {name: words.split()[0] for name, words in _NAMES.items()}
_MATRIX = {word: name for name, words in _NAMES.items() for word in words.split()}
# What a file may give by year beside the matrices.
_TOTALS = {
    "ssb": "ssb spawningbiomass spawningstockbiomass 親魚量",
    "catch": "wcaa catchbiomass totalcatchweight 漁獲量",
    "released": "releasedat releasealive releasealivedat released 放流魚加入尾数",
    "all_released": "releaseall releasealldat",
    "release_survival": "releaseratealive releaseratealivedat releasealiverate releasealiveratedat",
}
_TOTAL = {word: name for name, words in _TOTALS.items() for word in words.split()}
_NUMBERING = re.compile(r"^\W*(?:table|(?:補足|付)?表)?\s*\d+(?:[-.]\d+)*[.:)\s]*")
_FILLER = re.compile(r"\b(?:(?:at|by) age|in|the|of|mean|continued)\b|年齢別|年別|平均|続き|つづき|\W")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_UNITS = {
    "fish": r"fish|individuals|尾",
    "thousands": r"thousands?(?: (?:of )?fish)?|'?000s?|x ?1,?000|10\^3|千尾",
    "ten thousands": r"万尾",
    "millions": r"millions?(?: (?:of )?fish)?|10\^6|(?:百|100)万尾",
    "hundred millions": r"億尾",
    "billions": r"billions?|10\^9|(?:十|10)億尾",
    "g": r"g|grams?|グラム",
    "kg": r"kg|kilograms?|キログラム",
    "t": r"t|tonnes?|トン",
}


def matrix_named(title: str) -> str | None:
    """The matrix that a file, sheet, block or column of this name holds, if any."""
    return _named(title, _MATRIX)


def total_named(title: str) -> str | None:
    """The yearly total, or the table of releases, that goes by this name, if any."""
    return _named(title, _TOTAL)


def _named(title: str, names: dict[str, str]) -> str | None:
    title = _NUMBERING.sub("", unicodedata.normalize("NFKC", title[:200]).lower())
    for text in (title, _BRACKETS.sub("", title)):
        word = _FILLER.sub("", re.sub(r"[-_.]", " ", text))
        if name := names.get(word) or names.get(re.sub(r"(?<=[^\x00-\x7f])[fmn]$", "", word)):
            return name
    _, by_age, rest = title.rpartition("の年齢別")  # after the name of the stock
    return _named(rest, names) if by_age else None


def stated_unit(name: str, title: str) -> str | None:
    """The unit of a matrix of numbers or weights, if its title gives one in brackets."""
    known = NUMBERS if name in ("numbers", "catch") else GRAMS if name.endswith("weight") else {}
    for text in _BRACKETS.findall(title[:200].lower()):
        for unit, pattern in _UNITS.items():
            if unit in known and re.fullmatch(rf"(?:in |units?: ?|単位:? ?)?(?:{pattern})", text.strip()):
                return unit
    return None
