"""From intervals and roles to a verdict and its sentences, on small records and with no fit."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import IVWRegressor
from sklearn_mvmr._findings import Finding
from sklearn_mvmr.analysis import _answer as deciding
from sklearn_mvmr.analysis import _direction, _roles, _verdict
from sklearn_mvmr.analysis._plan import Plan
from sklearn_mvmr.analysis._question import Question
from sklearn_mvmr.analysis._roles import Roles, assign_roles
from sklearn_mvmr.analysis._settings import Settings
from sklearn_mvmr.analysis._summary import Overlap, Summary
from sklearn_mvmr.analysis._verdict import Verdict, counts_unadjusted, of_ends, of_one_method
from sklearn_mvmr.diagnostics._attribution import Attribution
from sklearn_mvmr.io import SummaryStats, read_table
from sklearn_mvmr.report import _answer
from sklearn_mvmr.report._verdict import lines, method


def row(effect, se=0.1):
    limits = {"ci_lower": effect - 2 * se, "ci_upper": effect + 2 * se}
    return {"exposure": "X", "effect": effect, "std_error": se, **limits}


def ends(**effects):
    return {end: row(*np.atleast_1d(effect)) for end, effect in effects.items()}


def marks(*, by_exposure=True, **columns):
    """A table of evidence, with the covariates that are marked in each column."""
    names = pd.Index([*"ABCDEFGHIJKLMN"], name="covariate")
    table = pd.DataFrame({column: names.isin([*own]) for column, own in columns.items()}, names)
    return pd.concat({"X": table}, names=["exposure"]) if by_exposure else table


def alike(copies, **correlations):
    values = [correlations.get(name, 0.9) for name in "ABCDEFGHIJKLMN"]
    return marks(near_copy=copies).assign(correlation=values)


def record(verdict, exposures="X", covariates="AB", binary=False, **roles):
    ids = [f"rs{i}" for i in range(12)]
    X, y = pd.DataFrame(1.0, ids, [*exposures, *covariates]), pd.Series(1.0, ids, name="Y")
    data = SummaryStats(X=X, y=y, y_se=y, exposure=[*exposures])
    plan = Plan(data, Settings(binary=binary), Roles(**roles))
    summary = Summary(plan, "total" if plan.roles.through else "model_averaging")
    summary.verdicts, summary.skipped = [verdict], {"steiger:X": "No sizes."}
    summary.fits[summary.lead] = SimpleNamespace(effect_=0.5)
    return summary


def said(verdict, **options):
    return lines(record(verdict, **options), "X")


@pytest.mark.parametrize(
    "effects, expected",
    [
        ({"main": 0.21}, "effect"),
        ({"main": -0.21}, "effect"),
        ({"main": 0.2}, "not_shown"),
        ({"main": -0.2}, "not_shown"),
        ({"main": 0.5, "free": 0.9, "held": 0.3}, "effect"),
        ({"main": 0.1, "free": -0.1}, "not_shown"),
        ({"main": 0.5, "free": -0.5}, "depends"),
        ({"main": 0.1, "free": 0.5}, "depends"),
        ({"main": 0.5, "free": 0.5, "strict": np.nan}, "depends"),
    ],
)
def test_a_verdict_is_firm_only_if_every_end_agrees(effects, expected):
    assert of_ends(ends(**effects)).name == expected


def test_the_ends_shown_are_the_main_one_and_the_freest_that_disagrees():
    assert of_ends(ends(free=0.5, main=0, held=0.5)).split == ("main", "free")
    assert of_ends(ends(main=0.5, held=0, strict=0, free=0.5)).split == ("held", "main")
    assert of_ends(ends(main=0.5, free=0.6)).split is None
    assert of_ends(ends(strict=0)).split is None


@pytest.mark.parametrize(
    "effects, expected",
    [
        ({"main": 0.16, "free": 0.25}, True),
        ({"main": 0.14, "free": 0.25}, False),
        ({"main": 0.21, "held": (0.21, 0.16)}, False),  # It is the trait that widens it.
        ({"main": (0.25, 0.1), "held": (0.22, 0.14)}, False),
        ({"main": 0.21, "held": 0.19, "free": 0.9}, True),
        ({"main": 0.21, "held": 0.19, "free": -0.1}, False),
        ({"main": 0.21, "free": 0.22}, False),
    ],
)
def test_evidence_is_borderline_if_the_ends_nearly_agree(effects, expected):
    assert of_ends(ends(**effects)).is_borderline == expected


@pytest.mark.parametrize(
    "effects, ivw, in_step, expected",
    [
        ({"main": 0.1}, 0.5, True, True),
        ({"main": 0.1}, 0.5, False, False),
        ({"main": 0.1}, 0.1, True, False),
        ({"main": 0.9, "free": 0.44}, 0.1, False, True),
        ({"main": -0.9, "free": -0.44}, 0.5, False, True),
        ({"main": 0.9, "free": 0.46}, 0.1, True, False),
        ({"main": 0.9, "free": 0.3}, 0.5, True, False),
        ({"main": 0.9}, 0.1, True, False),  # Adjustment may rightly uncover an effect.
        ({"main": 0.9, "free": 0.1}, 0.1, True, False),
    ],
)
def test_when_ivw_is_an_end(effects, ivw, in_step, expected):
    assert counts_unadjusted(ends(**effects), row(ivw), in_step) == expected


def test_another_method_is_judged_by_the_copies_that_it_left_free():
    assert of_one_method(row(0.5), ["A", "B"], ["A"])[::2] == ("depends", ("B",))
    assert of_one_method(row(0.5), ["A"], ["A"]).name == "effect"
    assert of_one_method(row(0.1), ["A"], []).name == "not_shown"
    assert of_one_method(row(0.5, np.nan), [], []).name == ""


def test_the_users_word_comes_before_the_instruments_and_those_before_likeness():
    evidence = marks(by_exposure=False, downstream="CFG", follows_outcome="G", upstream="I")
    given = Roles(mediators=("A",), confounders=("B", "J"), directions=evidence)
    given = given._replace(likeness=alike("ABCDE"), steps=marks(in_step="ABDHIJ"))
    roles = assign_roles(given, held_fixed=["E"])
    assert (roles.near_copies, roles.held_copies) == (("D",), ("B", "E"))
    assert (roles.through, roles.suggested) == (["D", "A"], ["C", "F"])
    assert roles.in_step == ["C", "E", "F", "H"]
    assert [roles.role(name) for name in "ADH"] == ["mediator", "near_copy", "adjusted"]
    auto = assign_roles(given._replace(mediators=(), confounders=(), is_auto=True), [])
    assert auto.mediators == ("C", "F") and not auto.is_declared
    assert Roles(mediators=("A",)).is_declared and Roles(confounders=("A",)).is_declared
    twins = Roles(likeness=alike("AB", A=-0.996, B=0.994)).twins_of("X")
    assert twins == ["A"] and not Roles().is_declared


def test_an_effect():
    assert said(of_ends(ends(main=0.5))) == [
        "Verdict: effect. The data point to higher X raising Y, if the assumptions hold."
    ]
    verdict = of_ends(ends(main=-0.5, held=-0.4, free=-0.7))
    roles = {"near_copies": ("A",), "likeness": alike("A"), "steps": marks(in_step="B")}
    assert said(verdict, binary=True, **roles) == [
        "Verdict: effect. The data point to higher X lowering the odds of Y, if the assumptions "
        "hold.",
        "That stands with A held fixed: odds ratio 0.670 (95% interval 0.549 to 0.819).",
        "That stands with B left free to follow from X: odds ratio 0.497 (95% interval 0.407 to "
        "0.607).",
    ]


def test_not_shown_says_what_every_end_rules_out_and_never_that_there_is_none():
    assert said(of_ends(ends(main=-0.1, free=0.15))) == [
        "Verdict: not shown. These data do not show an effect of X on Y. At 95% they rule out only "
        "effects below -0.300 or above 0.350, if the assumptions hold."
    ]
    assert (
        "only odds ratios below 0.819 or above 1.221" in said(of_ends(ends(main=0)), binary=True)[0]
    )
    vast = said(of_ends(ends(main=(0, 9))), binary=True)[0]
    assert vast.endswith("an effect of X on Y, nor rule out one of any size.")
    strict = said(of_ends(ends(strict=np.nan)), confounders=("A",), likeness=alike("A"))
    assert strict[0].endswith("nor rule out one of any size.")
    assert strict[1] == (
        "The estimate below averages over models that lack A. With that in every model: no "
        "estimate is possible."
    )


def test_depends_gives_both_ends_the_traits_and_the_flags():
    verdict = of_ends(ends(main=-0.3, free=0.5))._replace(traits=("B", "A"))
    assert said(verdict, steps=marks(in_step="ABC")) == [
        "Verdict: depends. Whether higher X raises or lowers Y depends on the role of B and A.",
        "Held fixed, as separate pathways: -0.300 (95% interval -0.500 to -0.100).",
        "Left free to follow from X, with 1 other trait in step: 0.500 (95% interval 0.300 to "
        "0.700).",
        "If you know which they are, give --confounders B A or --mediators B A.",
    ]
    verdict = of_ends(ends(main=0.0, unadjusted=0.5))._replace(traits=("a b",))
    assert said(verdict, mediators=("M",), is_auto=True) == [
        "Verdict: depends. Whether the data show an effect of X on Y depends on the role of a b.",
        "Held fixed, as a separate pathway: 0.000 (95% interval -0.200 to 0.200).",
        "Left free to follow from X, with every other covariate: 0.500 (95% interval 0.300 to "
        "0.700).",
        "If you know which it is, give --confounders 'a b' or --mediators M 'a b'.",
    ]
    assert said(verdict, exposures="XZ")[-1].endswith("give --confounders 'a b'.")


def test_a_copy_is_what_these_variants_cannot_separate():
    roles = {"near_copies": ("A",), "likeness": alike("A")}
    verdict = of_ends(ends(main=0.5, held=0.5, strict=(0.1, 0.3)))._replace(traits=("A",))
    assert said(verdict, **roles)[1:4] == [
        "These 12 variants cannot separate A from X.",
        "In every model, as a separate pathway: 0.100 (95% interval -0.500 to 0.700).",
        "Left free to follow from X: 0.500 (95% interval 0.300 to 0.700).",
    ]
    verdict = of_ends(ends(main=0, held=0.5, free=0.5))._replace(traits=("A", "B"))
    assert said(verdict, **roles)[2].startswith("With B held fixed, as separate pathways: 0.000")
    # The main fit holds fixed a copy that the user listed, and frees one that is not to blame.
    for other in [{"held_copies": ("A",)}, {"held_copies": ("A",), "near_copies": ("C",)}]:
        assert said(verdict, likeness=alike("AC"), **other)[2].startswith("Held fixed, as")


def test_many_traits_are_counted_and_not_listed():
    def named(count):
        traits = tuple("ABCDEFGHIJKLMN"[:count])
        return said(of_ends(ends(main=0, free=0.5))._replace(traits=traits))

    assert named(5)[0].endswith("role of A, B, C, D and E.")
    assert named(6)[0].endswith("role of A, B, C, D and 2 other traits.")
    assert named(12)[-1].endswith("--mediators A B C D E F G H I J K L.")
    assert "--mediators TRAITS. They are listed in the report" in named(13)[-1]


def test_borderline_evidence_blames_no_trait():
    assert said(of_ends(ends(main=0.18, free=0.22)), steps=marks(in_step="A")) == [
        "Verdict: depends. The evidence for an effect of X on Y is borderline.",
        "Two estimates that nearly agree fall on either side of significance: 0.180 (95% interval "
        "-0.020 to 0.380), and 0.220 (95% interval 0.020 to 0.420).",
    ]


def test_a_doubt_about_the_direction_names_the_outcome():
    verdict = Verdict(_verdict.DEPENDS, ends(main=0.5), outcome=("Y",))
    assert verdict._replace(traits=("A",)).depends_on == ["A", "Y"]
    assert said(verdict, pair_directions={"X": -1}) == [
        "Verdict: depends. The variants link X with Y, but Y may be the cause: its own instruments "
        "move X more than those of X move it.",
        "Run the analysis the other way round. If you know that Y does not affect X, give "
        "--assume-direction.",
    ]
    assert said(verdict)[0].endswith("rests on variants that are stronger for it than for X.")


def test_a_firm_answer_is_credited_to_the_users_assumptions():
    verdict = of_ends(ends(main=0.5))
    assert said(verdict, confounders=("A",), mediators=("B", "C"), assumes_direction=True)[-1] == (
        "This rests on your assumption that A does not follow from X, that B and C follow from X "
        "and that Y does not affect X."
    )
    assert said(verdict, confounders=("A", "C"), mediators=("B",))[-1].endswith(
        "that A and C do not follow from X and that B follows from X."
    )
    assert len(said(verdict, mediators=("B",), is_auto=True)) == 1


def test_the_methods_text_has_the_verdict():
    summary = record(
        of_ends(ends(main=0.5, free=0.6)), steps=marks(in_step="A"), confounders=("B",)
    )
    how, rule, verdict, assumed = method(summary)
    assert how.endswith("placed downstream (A).") and "firm only if it held" in rule
    assert verdict.startswith("The verdict was: effect. The data point")
    assert assumed == "This rests on our assumption that B does not follow from X."
    assert len(list(method(record(of_ends(ends(main=0.5)))))) == 1
    two = record(of_ends(ends(main=0.5)), exposures="XZ")
    two.verdicts.append(of_ends(ends(main=0.5, free=0.6)))
    assert "firm only if it held" in next(method(two))


@pytest.mark.parametrize(
    "options, expected",
    [
        ({"covariates": ""}, "Total effect of X on Y"),
        ({}, "Direct effect of X on Y, with the covariates held fixed"),
        (
            {"exposures": "XZ", "covariates": ""},
            "Direct effect of X on Y, with the other exposures held fixed",
        ),
        ({"mediators": ("A", "B")}, "Total effect of X on Y, including any paths through A, B"),
        (
            {"mediators": ("A",), "is_auto": True},
            "Effect of X on Y, including any paths through A, with the other covariates held fixed",
        ),
        (
            {"near_copies": ("A",), "likeness": alike("A"), "mediators": ("B",)},
            "Total effect of X on Y, together with what these variants can hardly separate from it "
            "(A), including any paths through B",
        ),
    ],
)
def test_every_answer_says_which_effect_it_is(options, expected):
    assert _answer.which_effect(record(Verdict("effect"), **options), "X") == expected


def test_the_ends_are_described_by_what_they_hold_and_free():
    roles = {"near_copies": ("A",), "likeness": alike("A")}
    verdict = of_ends(ends(main=0, free=0.5))._replace(traits=("A",))
    assert said(verdict, steps=marks(in_step="C"), **roles)[2].startswith("With C held fixed")
    assert said(verdict, **roles)[2].startswith("With the others held fixed")
    verdict = of_ends(ends(main=0.5, held=0, free=0.5))._replace(traits=("A",))
    assert said(verdict, steps=marks(in_step="C"), **roles)[3].startswith(
        "Left free to follow from X: 0.500"
    )
    assert "higher X lowering Y" in said(of_ends(ends(strict=-0.5)))[0]


def test_the_gravest_three_caveats_and_any_that_overturns_it_go_with_the_verdict():
    summary = record(of_ends(ends(main=0.5)))
    assert _answer.scope(summary) == ("12 variants", "2 candidate covariates")
    grave, minor = Finding("unknown", "Grave."), Finding("unknown", "Minor.", is_remote=True)
    for count, expected in [(2, 2), (4, 3)]:
        summary.findings = [grave] * count + [minor] * 2
        assert _answer.caveats(summary)[0] == [grave] * expected
    assert _answer.lead(summary, row(0.5))[0].endswith("assumptions hold.")
    summary.findings = [Finding("allele_frequencies_disagree", "")]
    assert "the direction may be the opposite" in _answer.lead(summary, row(0.5))[0]
    assert "opposite" not in _answer.lead(summary, row(0.1))[0]
    summary.has_certain_copy = True
    assert "a covariate looks like the outcome itself" in _answer.lead(summary, row(0.5))[0]


def test_the_parts_in_words():
    def parts(note="", **options):
        summary = record(Verdict("effect"), **options)
        summary.parts = None
        if summary.roles.mediators:
            table = pd.DataFrame([row(0.3), row(0.2), row(0.4)]).assign(identified=True, note=note)
            summary.parts = table.assign(role=["direct", "indirect", "share"])
        return _answer.parts(summary)

    assert parts(mediators=("A",)) == (
        "Direct effect, with the mediator held fixed: 0.300 (95% interval 0.100 to 0.500). "
        "Indirect effect, through the mediator: 0.200 (95% interval 0.000 to 0.400). The share "
        "mediated is 40% (20% to 60%)."
    )
    assert parts("No share.", mediators=("A",)).endswith("0.400). No share.")
    assert "mediated on the log scale is 40%" in parts(mediators=("A",), binary=True)
    assert parts(mediators=("A",), is_auto=True).endswith("fall short of the total effect.")
    unsplit = record(Verdict("effect"), mediators=("A",), is_auto=True)
    unsplit.parts = None
    assert _answer.parts(unsplit) == ""
    assert (parts(), parts(is_auto=True)[-20:]) == ("", "suggest no mediator.")
    assert _answer.which_effect(
        record(Verdict("effect"), near_copies=("A",), is_auto=True), "X"
    ).startswith("Total")


def test_what_moved_the_estimate_in_words():
    def moved(a, b, **options):
        summary = record(Verdict("effect"), **options)
        summary.parts = None
        summary.attribution = {"X": Attribution(0.9, pd.Series({"A": a, "B": b}), 0.5)}
        return _answer.sentences(summary, row(0.5))

    assert moved(-0.3, 0.024) == [
        "From IVW's 0.90, the estimate moved most by holding A fixed. If it were a mediator, the "
        "effect would be about 0.80."
    ]
    both = moved(-0.3, 0.026, binary=True)[0]
    assert "A and B fixed. If these were mediators, the odds ratio would be about 2.17" in both
    assert moved(0.01, 0.3, mediators=("B",))[0].startswith("No single covariate")
    assert moved(0.3, 0.3, mediators=("A", "B")) == []


def test_the_correction_in_words():
    def corrected(shift, **options):
        summary = record(Verdict("effect"), **options)
        shifts = None if np.isnan(shift or 0) else pd.DataFrame([[0.4, 0.5, shift]], ["X"])
        summary.correction = shift and SimpleNamespace(shifts=shifts)
        return _answer.correction(summary, row(0.5))

    assert corrected(0.24).endswith("and for outliers, barely moved the estimate.")
    assert corrected(1.0, covariates="") == (
        "Correcting for error in the associations with the exposure moved the estimate from about "
        "0.40 to 0.500 (1.0 standard errors)."
    )
    assert "moved the odds ratio from about 1.49 to 1.649" in corrected(-1.0, binary=True)
    assert corrected(1.0, mediators=("A",)) == corrected(None) == corrected(np.nan) == ""


def test_the_assumptions_in_words():
    def assumed(overlap=(None, [], []), **options):
        summary = record(Verdict("effect"), **options)
        summary.overlap = Overlap(*overlap)
        return _answer.assumptions(summary)

    assert assumed(covariates="") == (
        "The estimate assumes that the variants reach the outcome only through the exposure, apart "
        "from pleiotropy that averages to zero; that they are uncorrelated; and that the outcome's "
        "sample does not overlap the exposure's."
    )
    assert assumed().endswith(
        "overlap the others. If a covariate lies on the path from exposure to outcome, it is the "
        "direct effect, not the total."
    )
    assert "tiny effects" in assumed(covariates="ABCDE") and "tiny" not in assumed()
    assert "overlap between the samples does no harm" in assumed(([], [], ["A"]))
    assert "It allows for the overlap" in assumed(([], ["A"], []))
    assert "shows no overlap" in assumed(([], [], []))
    assert assumed(mediators=("A", "B")).endswith("own instruments to be valid too.")
    assert assumed(near_copies=("A",)).endswith(
        "the others. It leaves out any paths through the covariates that are held fixed."
    )


def fitted(effect):
    limits = np.array([[effect - 0.2, effect + 0.2]])
    return SimpleNamespace(effect_=effect, std_error_=0.1, p_value_=0.5, conf_int=lambda _: limits)


@pytest.fixture
def judge(monkeypatch):
    """The verdict from given estimates, where leaving a covariate free undoes its shift."""

    def run(main, shifts, strict=None, ivw=None, covariates="ABCDE", **roles):
        summary = record(Verdict(""), covariates=covariates, **roles)
        roles, shifts = summary.roles, pd.Series(shifts).reindex([*covariates], fill_value=0.0)
        held = main + shifts[list(roles.near_copies)].sum()

        def leaving(traits):
            return held - shifts[list({*traits, *roles.mediators})].sum()

        summary.fits = {
            "model_averaging": fitted(held),
            summary.lead: fitted(leaving(roles.through)),
        }
        summary.fits["ivw"] = fitted(main if ivw is None else ivw)
        if roles.in_step:
            summary.fits["in_step"] = fitted(leaving([*roles.near_copies, *roles.in_step]))
        summary.attribution = {"X": Attribution(0, shifts, 0)}
        monkeypatch.setattr(deciding, "_row", lambda _, __, traits, tol: row(leaving(traits)))
        monkeypatch.setattr(deciding, "_in_every_model", lambda *_: row(strict))
        monkeypatch.setattr(deciding, "check_direction", lambda _: None)
        return deciding._verdict(summary, 0)

    return run


def test_which_ends_count(judge):
    copy = {"near_copies": ("A",), "likeness": alike("A")}
    assert list(judge(0.5, {"A": 0.0}, strict=0.5, **copy).ends) == ["strict", "held", "main"]
    assert judge(0.0, {"A": 0.0}, strict=0.5, **copy).name == "not_shown"
    # The direct effect lacks the mediator's path, which is no fault of the copy.
    assert judge(0.0, {"B": -0.5}, strict=0.5, mediators=("B",), **copy).name == "effect"
    held = {"held_copies": ("A",), "confounders": ("A",), "likeness": alike("A")}
    assert list(judge(0.5, {"A": 0.0}, strict=0.5, **held).ends) == ["strict", "main"]
    assert judge(0.0, {"A": 0.0}, pair_directions={"X": -1}).name == "not_shown"
    assert judge(0.18, {"A": -0.04}, steps=marks(in_step="A"))[::2] == ("depends", ())


def test_which_traits_are_blamed(judge):
    steps, shifts = marks(in_step="BCDE"), {"B": -0.1, "C": -0.4, "D": 0.05}
    copy = {"near_copies": ("A",), "likeness": alike("A"), "steps": steps}
    assert judge(0.0, shifts, **copy).traits == ("C",)
    assert judge(0.5, shifts, strict=0.0, **copy).traits == ("A",)
    assert judge(0.5, {"A": -0.5}, **copy).traits == ("A",)
    mixed = copy | {"held_copies": ("B",), "confounders": ("B",), "likeness": alike("AB")}
    assert judge(0.5, shifts, strict=0.0, **mixed).traits == ("A",)
    many = {"near_copies": tuple("ABCD"), "likeness": alike("ABCD"), "steps": steps}
    assert judge(0.5, {"A": 0.0}, strict=0.0, **many).traits == tuple("ABCDE")
    wide = [*"ABCDE", *map(str, range(46))]
    assert judge(0.0, shifts, covariates=wide, steps=steps).traits == tuple("CBED")
    shifts = {"A": -0.1, "B": -0.3, "C": -0.1, "D": -0.05, "E": 0.3}
    assert judge(0.0, shifts, ivw=0.5, outcome_in_step=("X",)).traits == tuple("BAC")
    assert judge(0.0, {"A": -0.1, "B": -0.4}, ivw=0.5, outcome_in_step=("X",)).traits == ("B",)


@pytest.mark.parametrize(
    "still, options, expected",
    [
        ({}, {}, "A"),
        ({"mediators A": "C"}, {}, "AC"),
        ({"confounders A": "D", "mediators AD": "B"}, {}, "ADB"),
        ({"confounders A": ""}, {}, "ABCD"),  # Borderline, which only every role settles.
        ({"mediators A": "C"}, {"exposures": "XZ"}, "A"),
        ({}, {"covariates": [*"ABCD", *map(str, range(46))]}, "A"),
        ({}, {"covariates": [*"ABCD", *map(str, range(47))]}, "ABCD"),
    ],
)
def test_traits_are_added_until_either_role_is_firm(monkeypatch, still, options, expected):
    def answer(question):
        role = "mediators" if question.declared else "confounders"
        traits = still.get(f"{role} {''.join(question.declared or question.held)}")
        verdict = of_ends(ends(main=0.0, free=0.0 if traits is None else 0.5))
        return SimpleNamespace(verdicts=[verdict._replace(traits=tuple(traits or ""))])

    monkeypatch.setattr(deciding, "make_plan", lambda _, question: question)
    monkeypatch.setattr(deciding, "answer", answer)
    plan = record(Verdict(""), steps=marks(in_step="ABCD"), **options).plan
    assert deciding._settling(None, Question(), plan, 0, ["A"]) == [*expected]


def test_with_ld_every_doubtful_trait_is_named():
    plan = record(Verdict(""), steps=marks(in_step="ABC")).plan
    plan.ld = object()
    assert deciding._settling(None, Question(), plan, 0, ["B"]) == [*"BAC"]


@pytest.mark.parametrize(
    "verdict, expected",
    [
        (of_ends(ends(main=0, free=0.5))._replace(traits=("A",)), ("A", "B")),
        (of_ends(ends(main=0.5, free=0.5)), ()),
        (Verdict("depends", traits=("A",)), ("A",)),  # Another method's, which has no ends.
    ],
)
def test_only_a_range_that_names_traits_is_asked_again(monkeypatch, verdict, expected):
    monkeypatch.setattr(deciding, "make_plan", lambda *_: None)
    monkeypatch.setattr(deciding, "answer", lambda _: record(verdict))
    monkeypatch.setattr(deciding, "_settling", lambda *given: [*given[-1], "B"])
    assert deciding.ask(None, Question()).verdicts[0].traits == expected


def with_scores(x, y, sizes=None, cases=None, binary=False):
    """A record of these z-scores, after the check of direction."""
    ids = [f"rs{i}" for i in range(len(x))]
    table = pd.DataFrame({"snp": ids, "beta_X": x, "se_X": 1.0, "beta_Y": y, "se_Y": 1.0})
    table = table.assign(**dict(zip(["n_X", "n_Y"], sizes or [], strict=False)))
    data = read_table(table.assign(n_cases_Y=cases) if cases else table, exposure="X", outcome="Y")
    summary = Summary(Plan(data, Settings(binary=binary)), "ivw")
    summary.fits["ivw"] = IVWRegressor().fit(data.X, data.y, data.sample_weight)
    _direction.check_direction(summary)
    return summary


@pytest.mark.parametrize(
    "y, options, expected",
    [
        (8.6, {}, "exposure first"),  # p = 0.048
        (8.63, {}, "unclear"),  # p = 0.053
        (11.5, {}, "outcome first"),
        (2.0, {"sizes": (1e6, 1e3)}, "outcome first"),
        # A binary trait's power is known only within limits.
        (1.2, {"binary": True, "sizes": (1e7, 1e8)}, "exposure first"),
        (7.0, {"binary": True}, None),
        (6.2, {"cases": 5e4}, "exposure first"),
        (7.0, {"cases": 5e4}, None),
        (20.0, {"cases": 5e4}, None),
        (23.5, {"cases": 5e4}, "outcome first"),
        (23.5, {"binary": True}, "outcome first"),
    ],
)
def test_the_direction_that_the_variants_show(y, options, expected):
    summary = with_scores([10.0] * 4, [y] * 4, **{"sizes": (1e5, 1e5)} | options)
    assert _direction.direction(summary, "X").reading == expected
    assert _direction.may_be_reversed(summary, "X", False) == (expected == "outcome first")


def test_the_limits_of_a_binary_traits_power():
    plan = with_scores([10, 9], [3, 2], sizes=(1e5, 1e6), binary=True).plan
    # 50% of cases at a prevalence of 0.01%, and 1% at 50%: z = 3.719 and 0 on the liability.
    assert _direction._sizes(plan, "X")[:, 1] / 1e6 == pytest.approx([3.918, 0.0252], rel=1e-3)


@pytest.mark.parametrize("lack", ["independence", "errors"])
def test_no_variant_is_filtered_without(lack):
    plan = with_scores([9, 9, 9], [12, 2, 3]).plan
    if lack == "errors":
        plan.data = plan.data._replace(X_se=None)
    else:
        plan.ld = object()
    _direction.check_direction(summary := Summary(plan, "ivw"))
    assert summary.outcome_first == []


def test_other_traits_instruments_need_one_exposure_with_its_errors():
    X = pd.DataFrame(np.kron(np.eye(3), np.full((9, 1), 10.0)), columns=[*"XZA"])
    data = SummaryStats(
        X=X, X_se=X * 0 + 1, y=X["X"].rename("Y"), y_se=X["X"] * 0 + 1, exposure="X"
    )
    assert _roles.find_directions(data, None, None) is not None
    for change in [{"exposure": ["X", "Z"]}, {"X_se": None}, {"X_se": data.X_se.assign(X=np.nan)}]:
        assert _roles.find_directions(data._replace(**change), None, None) is None


def test_a_small_sample_explains_more_by_chance():
    summary = with_scores([10.0] * 20, [0.9, -0.9] * 10, sizes=(1e7, 1e3))
    assert _direction.direction(summary, "X").reading == "chance"


def test_which_variants_are_filtered():
    x, y = [2.49, 2.51, 10, 10], [9, 9, 11, 9]  # Bonferroni's limit is 2.498.
    assert with_scores(x, y).outcome_first == ["rs1", "rs2"]
    assert with_scores(x, y, sizes=(1e5, 2e5)).outcome_first == ["rs1"]
    assert with_scores(x, y, sizes=(20, 10)).outcome_first == []  # Sizes that cannot be right.
    assert "steiger_filtered" not in with_scores([9, 9], [1, 2]).fits
    alone = with_scores([9], [12])
    assert "steiger_filtered" not in alone.fits | alone.skipped


def test_when_the_filtered_estimate_counts_against_the_direction():
    def doubts(main=0.5, rest=0.0, is_firm=True, sizes=None, **roles):
        summary = with_scores([10, 10, 10, 10], [11, 1, 1, 1], sizes)
        summary.plan.roles, summary.verdicts = Roles(**roles), [of_ends(ends(main=0.5))]
        summary.fits = {"ivw": fitted(main)}
        if rest is not None:
            summary.fits["steiger_filtered"] = fitted(rest)
        is_said = "direction could not be checked" in " ".join(lines(summary, "X"))
        return _direction.may_be_reversed(summary, "X", is_firm), is_said

    assert doubts()[0] and doubts(rest=None, sizes=(1e5, 1e5))[0] and not doubts(is_firm=False)[0]
    assert doubts(rest=None) == (False, True) and not doubts(assumes_direction=True)[1]
    assert doubts(rest=0.4) == doubts(0.0, 0.5) == doubts(pair_directions={"X": 1}) == (False,) * 2


def test_the_threshold_for_other_traits_instruments():
    marked = SimpleNamespace(settings={"p_threshold": 1e-5}, variants=["instrument_for"])
    plain = SimpleNamespace(settings={"p_threshold": 1e-5}, variants=[])
    found = [_roles._threshold(*one) for one in [(marked, 1e-9), (marked, None), (plain, None)]]
    assert found == [1e-9, 1e-5, 5e-8]
