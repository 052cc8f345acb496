"""A manuscript of any length, in which every step is true."""

_ROUND = r"""
\section{Model #}
Let $r = #b - d$ be the growth rate. The mean obeys
\[ \frac{dm}{dt} = r m + # u , \]
so that
\[ m(t) = \frac{# u}{r} \left(e^{r t} - 1\right) . \]
The chance of extinction satisfies
\[ (#b + d) q = d + #b q^2 , \]
or
\[ (q - 1)(#b q - d) = 0 . \]
Then
\[ s = 1 - \frac{d}{#b} = \frac{#b - d}{#b} = \frac{r}{#b} , \]
\[ \frac{s}{1 - s} = \frac{r}{d} , \]
\[ \sum_{k=0}^\infty (k + #) p(k + 1)
   = \sum_{k=1}^\infty k p(k) + (# - 1) \sum_{k=1}^\infty p(k) ,\]
\[ \frac{1}{1 + #x} = 1 - #x + O(x^2) . \]
"""
DISPLAYS_A_ROUND = _ROUND.count(r"\[")


def generated(displays: int) -> str:
    """Each round has other numbers, so that no cache can serve two of them."""
    rounds = range(2, 2 + displays // DISPLAYS_A_ROUND)
    return "".join(_ROUND.replace("#", str(k)) for k in rounds)
