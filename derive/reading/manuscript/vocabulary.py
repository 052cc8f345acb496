"""The signs of printed mathematics: which are the same, which mean nothing, which relate."""

from derive.algebra.symbols import GREEK, GREEK_NAMES


def commands(names: str) -> frozenset[str]:
    return frozenset(f"\\{name}" for name in names.split())


DOTS = r"\dots"
GAP = r"\quad"
DIGIT_COMMA = "{,}"
IMPLIES = r"\Rightarrow"
MARKED = commands("overset underset stackrel xrightarrow")
LETTER_NAMES = GREEK_NAMES | {"hbar", "varsigma", "varkappa", "varpi", "Upsilon"}
INEQUALITIES = frozenset({"<", ">"}) | commands("le ge ne ll gg in notin subset lesssim gtrsim")
RELATIONS = INEQUALITIES | {"=", ":=", "=:"} | commands("equiv sim approx to propto asymp")
CONTINUATIONS = RELATIONS | {"+", "-", "*", "/", r"\pm", r"\mp"}
SPACING = frozenset({" ", "~", "\\ "}) | commands(
    r", ; : ! > / - displaystyle textstyle scriptstyle limits nolimits thinspace medspace "
    "thickspace enspace negthinspace allowbreak nobreak relax strut mathstrut hfill "
    "hline qedhere nonumber notag small footnotesize normalsize mathop mathrel mathbin mathord "
    "ensuremath boxed cancel lefteqn shoveleft shoveright mathclap qed blacksquare fl "
    "large Large LARGE huge Huge tiny scriptsize scriptscriptstyle"
)
SIZES = commands("left right middle mleft mright") | {
    f"\\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")
}
SPELLINGS = {
    spelling: sign
    for sign, spellings in {
        DOTS: commands("ldots cdots dotsb dotsc dotsm dotso dotsi vdots ddots") | {"…", "⋯"},
        GAP: commands("qquad"),
        "*": commands("cdot times") | {"×", "·", "⋅"},
        "/": commands("div slash"),
        "-": {"−", "–"},
        "'": {"′", "’"},
        "|": commands("vert mid"),
        "[": commands("lbrack"),
        "]": commands("rbrack"),
        "<": commands("lt"),
        ">": commands("gt"),
        ":=": commands("coloneqq coloneq triangleq defeq"),
        "=:": commands("eqqcolon"),
        r"\{": commands("lbrace"),
        r"\}": commands("rbrace"),
        r"\le": commands("leq leqslant") | {"≤"},
        r"\ge": commands("geq geqslant") | {"≥"},
        r"\ne": commands("neq") | {"≠"},
        r"\to": commands("rightarrow longrightarrow") | {"→"},
        r"\sim": commands("thicksim") | {"∼"},
        r"\approx": commands("simeq cong doteq") | {"≈"},
        IMPLIES: commands("implies Longrightarrow iff Leftrightarrow Longleftrightarrow therefore"),
        r"\star": commands("ast"),
        r"\subset": commands("subseteq"),
        r"\setminus": commands("backslash smallsetminus"),
        r"\infty": {"∞"},
        r"\partial": {"∂"},
        r"\frac": commands("tfrac dfrac cfrac nicefrac sfrac flatfrac"),
        r"\binom": commands("tbinom dbinom"),
        r"\dv": commands("derivative odv"),
        r"\pdv": commands("partialderivative"),
        "d": commands("dd differential rmd"),
        "e": commands("rme"),
        "i": commands("rmi"),
        "l": commands("ell"),
        **{f"\\{name}": {letter} for letter, name in GREEK.items()},
    }.items()
    for spelling in spellings
}
