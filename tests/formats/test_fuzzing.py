"""A few of the fuzzer's inputs. ``fuzzing.py`` says how to run more."""

from collections import Counter

from .fuzzing import try_one


def test_spoilt_files_give_a_result_or_a_refusal(tmp_path):
    outcomes = Counter(try_one(seed, tmp_path) for seed in range(800))
    for suffix in (".raw", ".vdif", ".m5b", ".m4", ".polyco", ".fits"):
        assert outcomes[suffix, "read"] and outcomes[suffix, "refused"]
