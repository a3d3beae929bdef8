"""From an image and labels to a model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ..arrays import FeatureTable
from ..classifiers.kinds import Classifier, restore_classifier
from ..engine.checkpoints import Checkpoints
from ..engine.features import Features
from ..engine.fitting.robust_statistics import Inside
from ..engine.runner import Runner
from ..engine.scene import survey
from ..errors import Message
from ..features.recipe import Recipe
from ..image import Image
from ..progress import Progress
from ..samples.drawn import Samples, check_two_classes
from ..samples.folds import Folds, spatial_folds
from ..samples.labels import Labels
from .default_weights import committee_views, perceptron_weight_for
from .favour import favour_factors
from .feature_set import FeatureSet, fit_features
from .learner import Learner
from .model import Model
from .picking import pick_samples
from .settings import TrainingSettings
from .stages import training_stages


@dataclass(frozen=True)
class Training:
    """A trained model, with the features and the learner that made it."""

    model: Model
    feature_set: FeatureSet
    features: Features
    learner: Learner

    @cached_property
    def folds(self) -> Folds:
        return spatial_folds(self.samples, self.learner.settings.seed)

    @property
    def samples(self) -> Samples:
        return self.learner.samples


def train(
    runner: Runner,
    image: Image,
    bands: tuple[int, ...],
    labels: Labels,
    settings: TrainingSettings,
    progress: Progress,
    inside: Inside | None = None,
    probabilities: bool = False,
) -> Training:
    """Fit features to an image, and train a model on its labels.

    What is fitted comes from the pixels `inside`. `probabilities` reserves memory for them.
    """
    check_two_classes(labels.legend, labels.name)
    factors = favour_factors(settings.favour, labels.legend)
    if settings.ignores_detail:
        progress.warn(
            Message(
                "DETAIL changes nothing here, since the map is not smoothed.",
                "Coarse needs SMOOTHING, and fine needs the automatic classifier with the "
                "recommended profiles.",
            )
        )
    measuring, reading, building, describing, training = progress.stages(training_stages(image))
    surveying, fitting = measuring.split(1, 2)
    scene = survey(runner, image, bands, surveying)
    feature_set = fit_features(runner, scene, bands, settings, fitting, inside)
    feature_count = feature_set.recipe.band_count
    samples = pick_samples(runner, labels, scene.valid_in, settings, feature_count, reading)
    depth = 2 + (len(samples.legend.classes) if probabilities else 0)
    features = feature_set.prepared(runner, building, depth, settings.margin, len(samples.codes))
    table, _ = features.sample(samples.points, describing)
    trained = learn(
        feature_set,
        features,
        table,
        samples,
        settings,
        runner.threads,
        training,
        runner.checkpoints,
    )
    if not factors:
        return trained
    # A class without a usable pixel is not in the model.
    by_class = dict(zip(labels.legend.classes, factors))
    favour = tuple(by_class[item] for item in samples.legend.classes)
    return replace(trained, model=replace(trained.model, favour=favour))


def learn(
    feature_set: FeatureSet,
    features: Features,
    table: FeatureTable,
    samples: Samples,
    settings: TrainingSettings,
    threads: int,
    progress: Progress,
    checkpoints: Checkpoints | None = None,
) -> Training:
    """Do the part of `train` that depends on the samples, whose features are in `table`."""
    views = committee_views(feature_set.recipe, settings.detail) if settings.by_committee else []
    perceptron_weight = (
        perceptron_weight_for(samples.weighing, samples.points) if samples.weighing else 0
    )
    if perceptron_weight:
        progress.info(
            "There are enough labels for a perceptron, which gets "
            f"{perceptron_weight:.0%} of the vote."
        )
    learner = Learner(table, samples, settings.classifier, views, threads, perceptron_weight)
    classifier = _fitted(learner, feature_set.recipe, checkpoints or Checkpoints(), progress)
    if classifier.svm_parameters:
        progress.info("SVM search: C = {:g}, gamma = {:g}.".format(*classifier.svm_parameters))
    model = Model(
        feature_set.recipe,
        classifier,
        samples.legend,
        smoothing=feature_set.smoothing if settings.smooths else None,
        trained_on=feature_set.image,
        detail=settings.detail,
        strength=settings.strength,
        reads_near_mask=settings.by_committee,
    )
    return Training(model, feature_set, features, learner)


def _fitted(
    learner: Learner, recipe: Recipe, checkpoints: Checkpoints, progress: Progress
) -> Classifier:
    """Take the classifier that a stopped run has trained, or else train it and keep it."""
    facts = "classifier", recipe, learner.samples.points
    if kept := checkpoints.recall(facts):
        progress.info("The trained model is kept.")
        return restore_classifier(*kept)
    classifier = learner.fit(progress)
    sizes = classifier.feature_count, classifier.class_count
    checkpoints.keep(facts, (classifier.kind, classifier.arrays(), *sizes))
    return classifier
