"""The limits that the settings keep, on which the classifiers rely."""

import pytest

from attributeprofiles.core.classifiers.kinds import SVM_KINDS, ClassifierSettings
from attributeprofiles.core.errors import ProfileError
from attributeprofiles.core.learning.settings import TrainingSettings


def test_a_forest_without_trees_is_refused():
    with pytest.raises(ProfileError, match="TREES is 0"):
        TrainingSettings(ClassifierSettings(trees=0))


@pytest.mark.parametrize("kind", SVM_KINDS)
@pytest.mark.parametrize("asked", [None, 0, 10**6])
def test_an_svm_gets_at_most_ten_thousand_samples(kind, asked):
    settings = TrainingSettings(ClassifierSettings(kind), class_cap=asked)
    assert [settings.cap_for(classes) for classes in (2, 3, 100)] == [5000, 3333, 100]
