"""The codes behind `converged` and `note`."""

import h5py
import numpy as np
import pytest
from helpers import DATA, LINK, study
from hypothesis import given
from hypothesis import strategies as st

import mcpt
from mcpt.model.flags import WITHOUT_TEXT, Flag, flags_and_note, lines_by_flag
from mcpt.results import migration


@given(
    st.dictionaries(st.sampled_from([flag for flag in Flag if not flag & WITHOUT_TEXT]), st.text(min_size=1))
)
def test_each_line_of_a_note_finds_its_flag(notes):
    found = dict(lines_by_flag(*flags_and_note(notes | {Flag.UNFINISHED: ""})))
    assert found.keys() == notes.keys()
    assert all(found[flag] == text for flag, text in notes.items() if text.isprintable())


def test_the_released_bits_keep_their_meanings():
    with h5py.File(DATA / "formats" / "v4.h5") as file:
        attributes = file["mcpt/flags"].attrs
        stored = dict(
            zip(attributes["flag_meanings"].split(), attributes["flag_masks"].tolist(), strict=True)
        )
    assert stored.items() <= {name.lower(): flag for name, flag in Flag.__members__.items()}.items()


@pytest.mark.compiles
def test_a_result_says_why_in_bits_and_an_old_files_words_give_the_same():
    keys = {
        "sweep": {"receiver.position_m": [[0, 0, 0], [-46, 50, 5], [0, 100, 0]], "mcpt.photons": [200, 2e5]},
        "models": ["mcpt", "analytic"],
        "link": LINK | {"bit_rate_bps": 1e8},
    }
    result = mcpt.run(study("block", keys))
    data = result.to_xarray()["flags"]
    masks = dict(zip(data.attrs["flag_meanings"].split(), data.attrs["flag_masks"], strict=True))
    assert (data.values & masks["few_effective_photons"] != 0).tolist() == [[1, 0], [0, 0], [0, 0]]
    assert (data.values[1] == masks["terminal_in_solid"]).all()
    assert (data.values[2] == masks["misplaced_terminal"]).all()
    assert result["mcpt"]["converged"].tolist() == [[0, 1], [0, 0], [0, 0]]
    for arrays in result.groups.values():
        np.testing.assert_array_equal(migration.flags_of(arrays["status"], arrays["note"]), arrays["flags"])


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_old_file_gets_flags(version):
    for arrays in mcpt.read(DATA / "formats" / f"v{version}.h5").groups.values():
        assert ((arrays["flags"] != 0) == (arrays["note"] != "")).all()


@pytest.mark.compiles
def test_a_parameter_may_be_named_flags():
    mcpt.run(study("open_air", {"sweep": {"flags": [50, 60]}, "transmitter.position_m.1": "flags"}), "out.h5")
    result = mcpt.read("out.h5")
    assert (
        result.coords["flags"].tolist() == [50, 60] and not (result["mcpt"]["flags"] & Flag.UNFINISHED).any()
    )
