import pytest

import derive
from derive import Process, chain
from derive.process.kolmogorov import AnyChain
from derive.render.latex import document

KINDS = ["backward", "forward", "survival", "arrival", "moments"]
CYCLE = "stem_cell -> 2 stem_cell @ λ\nstem_cell -> B @ gamma\nB -> stem_cell + C @ 1/3\nC -> 0 @ E"


def test_latex_has_the_look_of_the_literature(cli):
    out = cli("equations", "-n", 3, "--format", "latex").out
    z1, z2 = r"\mathcal{Z}_{1,3}", r"\mathcal{Z}_{2,3}"
    assert rf"\partial_t {z1} &= {z1}^{{2}} + {z2} - 2 {z1}" in out
    out = cli("equations", "-n", "n", "--symbolic", "--kind", "survival", "--format", "latex").out
    assert r"\begin{cases} \nu_i S_{i+1,n} - \alpha_i S_{i,n}^{2} & \text{for } i = 1, \dots" in out


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_json_and_one_label(cli, kind):
    data = cli("equations", "-n", 3, "--kind", kind, "--format", "json").json
    assert data["kind"] == kind
    assert len(data["equations"]) == len(data["initial"]) == len(data["unknowns"]) > 1
    out = cli("equations", "-n", 1, "--kind", kind, "--format", "latex", "--label", "eq:k").out
    assert out.count(r"\label{eq:k}") == 1


def test_every_system_compiles_and_fits_the_page(pdflatex):
    models = [chain(3), chain(6, symbolic=True), Process.parse(CYCLE)]
    models += [AnyChain(), AnyChain(symbolic=True), AnyChain("N", "2/3", "mu")]
    builders = [getattr(derive, f"{kind.removesuffix('s')}_system") for kind in KINDS]
    systems = [build(model) for build in builders for model in models]
    systems += [derive.moment_system(m, 2) for m in (chain(3, symbolic=True), *models[3:])]
    pdflatex(document("\n\n".join(system.latex() for system in systems)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-n 3 --of 2", "--of goes with"),
        ("-n 3 --order 2", "--order goes with"),
        ("-n 3 --kind moments --order 0", "from 1 to 20"),
        ("-n 50 --kind moments --order 3", "limit of 1000"),
        ("-n 3 --kind survival --of 7", "no type '7'"),
        ("-n 3 --start X", "no type 'X'"),
        ("-n n --kind survival --of 2", "last or total"),
        ("-n n --kind arrival --of total", "arrival"),
    ],
)
def test_bad_requests_get_one_message(cli, arguments, message):
    run = cli("equations", *arguments.split())
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err
