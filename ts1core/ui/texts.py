"""The words that the app's pages share with those of `ts1 export`. They are Markdown."""

from typing import NamedTuple

TITLES = {
    "home": "TS1 Lab",
    "thresholds": "Why the threshold jumps",
    "explore": "Explore the parameter a",
    "completion": "Watch a matrix come back",
}
INTRODUCTION = (
    "A matrix with a simple pattern, one of *low rank*, can be rebuilt from a fraction of its "
    "entries. The transformed Schatten-1 (TS1) method of Zhang, Yin and Xin does it by "
    "repeatedly dropping the weakest patterns and putting the known entries back. Here you "
    "can watch that happen, learn why it works, and use it on your own photos and tables."
)
WAYS_IN = (
    ("thresholds", "Learn the threshold", "Move two sliders, and see why it sometimes jumps."),
    ("explore", "Explore a", "Drag a point across a map of the error, and see what a does."),
    ("completion", "Watch a solver", "Recover a matrix, one iteration at a time."),
    ("compare", "Race the methods", "Put TS1 beside its rivals on one problem."),
    ("repair", "Repair a photo", "Find dust and scratches, or paint over what should go."),
    ("table", "Fill a table", "Bring a CSV or a workbook that has gaps."),
)
# With no formulas, which would hold the map up while their typesetter loads.
MAP_METHOD = """
Each point of the map is a fixed point of one step: put the known entries back, and threshold the
singular values at *t* with the shape *a*. Each column starts from zero at the largest *t*, and
lowers it step by step. The penalty is not convex, so another start can end elsewhere.

The other thresholds run in the same iteration, and each gets its own best *t*. SCAD and MCP also
get their best shape γ, of five. Errors within 3% are a tie, and so are those that the held-out
entries are too few to tell apart.
"""


class Section(NamedTuple):
    """Of the lesson. `plots` are ids of `assets/web/lesson/charts.js`."""

    title: str
    anchor: str
    text: str
    exercise: str
    plots: tuple[str, ...]

    @property
    def markdown(self) -> str:
        return f"{self.text}\n\n**Try:** {self.exercise}"


LESSON_INTRODUCTION = "Every plot on this page follows the sliders at the bottom of the window."
LESSON = (
    Section(
        "1. A price for not being zero",
        "penalty",
        r"""
To favour simple answers, charge for every number that is not zero. The ℓ0 penalty charges a flat
fee, which is what we mean but is hard to optimise. The ℓ1 penalty charges by size, which is easy
but also punishes the large numbers that we want to keep. TL1 lies between them:

$$
\rho_a(x) = \frac{(a+1)\,{|x|}}{a+{|x|}}
$$

It climbs steeply while ${|x|} < a$, and then levels off.
""",
        "slide $a$ from end to end. The diamond collapses onto the axes, where one of the two "
        "numbers is zero.",
        (
            "penalty",
            "levels",
        ),
    ),
    Section(
        "2. The best trade is a threshold",
        "function",
        r"""
Given a number $x$, look for a $y$ that is close to it and also cheap. The weight $\lambda$ says
how much the price matters:

$$
g(x) = \underset{y}{\operatorname{argmin}} \; \tfrac12 (y-x)^2 + \lambda\,\rho_a(y)
$$

Up to a threshold $t$, the answer is exactly zero. Beyond it, $x$ is kept, a little smaller. The
same trade with ℓ1, ℓ0 and ℓ½ gives *soft*, *hard* and *half* thresholding,
drawn here at the same $t$.
""",
        "press the three regime buttons in turn. Which one tears the curve apart?",
        ("function",),
    ),
    Section(
        "3. Two valleys make a jump",
        "jump",
        r"""
This is the cost that $g$ minimises, for your $x$. It adds a bowl centred on $x$, which curves up,
to the penalty, which curves down and has a sharp corner at zero.

With a small $\lambda$ the bowl wins everywhere. There is one valley, and it slides gently away
from zero as $x$ grows.

With a large $\lambda$ the penalty raises a hill near zero, and a **second valley** opens beyond it.
At $x = t$ that valley becomes the deeper one. The answer cannot rest on the hill between them, so
it leaps.
""",
        "press *super-critical*, then raise $x$ slowly from 1 to 2. Do the same in *sub-critical*.",
        ("objective",),
    ),
    Section(
        "4. The border between the regimes",
        "border",
        r"""
The bowl's curvature is $1$, and the penalty's is at worst $-2\lambda(a+1)/a^2$. A hill is
possible once their sum is negative, that is, above the critical weight

$$
\lambda^* = \frac{a^2}{2(a+1)}.
$$

Below it the threshold is $t_2 = \lambda(a+1)/a$, where the bowl's pull first beats the corner.
Above it the threshold is $t_3 = \sqrt{2\lambda(a+1)} - a/2$, where the two valleys are level. They
touch at $\lambda^*$, where both equal $a/2$.
""",
        "click just above and just below the curve, and watch which formula the cross follows.",
        (
            "plane",
            "touch",
        ),
    ),
    Section(
        "5. From numbers to matrices",
        "matrices",
        r"""
Any matrix is a sum of simple layers, $Y = \sum_i \sigma_i u_i v_i^\top$. The *singular values*
$\sigma_i$ are their strengths, and the *rank* counts those that are not zero. TS1 charges
$\rho_a$ for each strength, and the best trade thresholds each one:

$$
G(Y) = \sum_i g(\sigma_i)\, u_i v_i^\top
$$

Weak layers vanish, so the rank falls.
""",
        "raise $\\lambda$ until the rank is near 10. Then reach the same rank with $a = 100$: the "
        "picture is duller, because the strong layers shrink too.",
        (
            "values",
            "picture",
        ),
    ),
    Section(
        "6. Where the solvers go",
        "solvers",
        r"""
To complete a matrix, move the known entries back towards the data by a step $\mu$, threshold with
the weight $\lambda\mu$, and repeat. As the error falls, so must the threshold.

**TS1-s1** keeps $a$ fixed and lowers $\lambda$, so it *crosses* the border: it starts with jumps
and ends smoothly. **TS1-s2** also lowers $a$, keeping $a = 2t$, so it *rides* the border all the
way down.
""",
        "move your cross onto either path, and scroll up to see the threshold used there.",
        ("paths",),
    ),
)
