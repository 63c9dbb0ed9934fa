from pipelines import fano_decoding, syndrome_stack
from tests.pipelines.quick import run_quickly


def test_fano_saves_two_orders_of_magnitude_until_the_cutoff(tmp_path):
    results = run_quickly(fano_decoding, tmp_path)
    assert (tmp_path / "fano_decoding.png").read_bytes().startswith(b"\x89PNG")
    reductions = [row["reduction"] for row in results["points"] if row["decoder"] == "fano"]
    assert all(0.002 < noise < 0.03 for noise in results["cutoff_noise_by_substitution"].values())
    for below, beyond in zip(reductions[::2], reductions[1::2], strict=True):
        assert below > 50 and below > 1.5 * beyond


def test_the_bidirectional_stack_is_best_at_high_noise(tmp_path):
    rows = run_quickly(syndrome_stack, tmp_path)
    assert (tmp_path / "syndrome_stack.png").read_bytes().startswith(b"\x89PNG")
    errors = dict.fromkeys(syndrome_stack.DECODERS, 0)
    for row in rows:
        errors[row["decoder"]] += row["bit_errors"]
    assert errors["bistack"] < min(errors["stack"], errors["separate BCJR"])
