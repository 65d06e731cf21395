import copy
import pickle
from dataclasses import FrozenInstanceError, field, replace

import pytest
from pydantic import TypeAdapter

from minifleet.model.immutable import immutable


@immutable
class Sample:
    stamp: float
    kind: str = "plain"
    parts: tuple[int, ...] = ()


def test_it_is_made_compared_and_shown_like_a_dataclass():
    sample = Sample(1.0, kind="odd")
    assert type(sample) is Sample
    assert repr(sample) == "Sample(stamp=1.0, kind='odd', parts=())"
    assert {sample} == {replace(Sample(1.0), kind="odd")} != {Sample(1.0)}
    with pytest.raises(TypeError, match=r"Sample.*'stamp'"):
        Sample()


def test_each_gets_its_own_default_from_a_factory():
    @immutable
    class Bag:
        things: list = field(default_factory=list)

    assert Bag().things == [] and Bag().things is not Bag().things


def test_it_cannot_be_changed():
    sample = Sample(1.0)
    with pytest.raises(FrozenInstanceError):
        sample.stamp = 2.0
    assert sample.stamp == 1.0


def test_it_can_be_copied_and_sent_to_another_process():
    sample = Sample(1.0, "odd", (2, 3))
    assert pickle.loads(pickle.dumps(sample)) == copy.deepcopy(sample) == sample
    as_json = TypeAdapter(Sample)
    assert as_json.validate_json(as_json.dump_json(sample)) == sample
