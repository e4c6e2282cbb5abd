"""Classifiers of projected rows. Each gives log scores, and can write itself into a graph."""

import warnings
from collections.abc import Callable
from itertools import combinations
from typing import Protocol

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from myoctl.base.arrays import Floats, Ints
from myoctl.base.plugins import Table
from myoctl.methods.scatter import class_means, regularised, within_covariance
from myoctl.methods.transformer import SEED
from myoctl.model.recipe import ClassifierSettings
from myoctl.model.rules import current
from myoctl.training.graph import Graph
from myoctl.training.plugged import adopt_classifier

NO_VOTE = 0.01  # of a neighbour, so that a class with none has a finite score
MARGIN_NATS = 3.0  # an SVM has no probabilities; this puts a row on the margin at about 95%

DEGREES = current().degrees


class Head(Protocol):
    def scores(self, z: Floats) -> Floats:
        """(n, k) -> (n, classes). Their softmax is the probabilities."""

    def build(self, graph: Graph, z: str) -> str: ...


class Gaussians:
    """One Gaussian a class, all equally likely."""

    def __init__(self, means: Floats, covariances: list[Floats], tempered: bool = False) -> None:
        roots = [np.linalg.cholesky(each) for each in covariances]
        self._whiteners = np.hstack([np.linalg.inv(root).T for root in roots])
        self._centres = np.concatenate(
            [np.linalg.solve(r, m) for r, m in zip(roots, means, strict=True)]
        )
        self._log_sizes = np.array([np.log(root.diagonal()).sum() for root in roots])
        self._shape, self._tempered = means.shape, tempered

    def scores(self, z: Floats) -> Floats:
        squares = ((z @ self._whiteners - self._centres) ** 2).reshape(-1, *self._shape).sum(axis=2)
        if self._tempered:
            squares = DEGREES * np.log(DEGREES + squares)
        scores: Floats = -0.5 * squares - self._log_sizes
        return scores

    def build(self, graph: Graph, z: str) -> str:
        whitened = graph.affine(z, self._whiteners, -self._centres)
        squares = graph.reduce_groups("ReduceSumSquare", whitened, *self._shape)
        if self._tempered:
            squares = graph.add(
                "Mul",
                graph.add("Log", graph.add("Add", squares, DEGREES)),
                DEGREES,
            )
        return graph.add("Sub", graph.add("Mul", squares, -0.5), self._log_sizes)


def lda(z: Floats, y: Ints, settings: ClassifierSettings) -> Head:
    """Behind a curved projection. It is tempered here, as the decoder tempers plain LDA."""
    means = class_means(z, y)
    return Gaussians(means, [within_covariance(z, y, settings.shrinkage)] * len(means), True)


def qda(z: Floats, y: Ints, settings: ClassifierSettings) -> Head:
    """Each class's covariance is shrunk toward the pooled one (Friedman 1989)."""
    means, pooled = class_means(z, y), within_covariance(z, y, settings.shrinkage)
    own = [np.atleast_2d(np.cov(z[y == c].T, bias=True)) for c in range(len(means))]
    share = settings.shrinkage
    return Gaussians(means, [regularised((1 - share) * each + share * pooled) for each in own])


def naive_bayes(z: Floats, y: Ints, settings: ClassifierSettings) -> Head:
    means, floor = class_means(z, y), 1e-9 * (z.var(axis=0).max() or 1)
    return Gaussians(means, [np.diag(z[y == c].var(axis=0) + floor) for c in range(len(means))])


class Neighbours:
    def __init__(self, z: Floats, y: Ints, settings: ClassifierSettings) -> None:
        self._anchors, self._votes = z, np.eye(y.max() + 1)[y]
        self.estimator = KNeighborsClassifier(min(settings.neighbours, len(z))).fit(z, y)

    def scores(self, z: Floats) -> Floats:
        shares = self.estimator.predict_proba(z) + NO_VOTE / self.estimator.n_neighbors
        scores: Floats = np.log(shares)
        return scores

    def build(self, graph: Graph, z: str) -> str:
        _, indices = graph.nearest(z, self._anchors, self.estimator.n_neighbors)
        shares = graph.add(
            "ReduceMean", graph.add("Gather", self._votes, indices), axes=[1], keepdims=0
        )
        return graph.add("Log", graph.add("Add", shares, NO_VOTE / self.estimator.n_neighbors))


class SupportVectors:
    """One SVM for each pair of classes. A class scores by its least margin over the others, so
    one that wins all of its pairs is chosen, as by a vote."""

    def __init__(self, z: Floats, y: Ints, settings: ClassifierSettings) -> None:
        self._linear = settings.method == "svm-linear"
        self._scale = float(np.sqrt(z.var(axis=0).mean())) or 1.0  # so that C means the same
        self._gamma = 1 / z.shape[1]
        self.estimator = SVC(
            C=settings.c,
            kernel="linear" if self._linear else "rbf",
            gamma=self._gamma,
            class_weight="balanced",
            decision_function_shape="ovo",
        ).fit(z / self._scale, y)
        self._classes = count = int(y.max()) + 1
        self._pairs = list(combinations(range(count), 2))
        # For each class in turn, its margin over each other one. With two, SVC flips the sign.
        signs = [[(a == c) - (b == c) for a, b in self._pairs] for c in range(count)]
        rows = [np.diag(each)[np.flatnonzero(each)] for each in signs]
        self._margins = np.vstack(rows).T * MARGIN_NATS / 2 * (-1 if count == 2 else 1)

    def scores(self, z: Floats) -> Floats:
        decisions = self.estimator.decision_function(z / self._scale).reshape(len(z), -1)
        least: Floats = (decisions @ self._margins).reshape(len(z), self._classes, -1).min(axis=2)
        return least

    def build(self, graph: Graph, z: str) -> str:
        svc, scaled = self.estimator, graph.add("Div", z, self._scale)
        owner = np.repeat(np.arange(self._classes), svc.n_support_)
        dual = np.column_stack(
            [
                svc.dual_coef_[b - 1] * (owner == a) + svc.dual_coef_[a] * (owner == b)
                for a, b in self._pairs
            ]
        )
        if self._linear:
            inputs, weights = scaled, svc.support_vectors_.T @ dual
        else:
            inputs, weights = graph.gaussian_kernel(scaled, svc.support_vectors_, self._gamma), dual
        margins = graph.affine(inputs, weights @ self._margins, svc.intercept_ @ self._margins)
        return graph.reduce_groups("ReduceMin", margins, self._classes, self._classes - 1)


class Perceptron:
    """One hidden layer."""

    def __init__(self, z: Floats, y: Ints, settings: ClassifierSettings) -> None:
        self._scaler = StandardScaler().fit(z)
        self.estimator = MLPClassifier(
            [settings.hidden], alpha=0.1, solver="lbfgs", max_iter=200, random_state=SEED
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early regularises
            self.estimator.fit(self._scaler.transform(z), y)

    def scores(self, z: Floats) -> Floats:
        shares = self.estimator.predict_proba(self._scaler.transform(z))
        scores: Floats = np.log(np.maximum(shares, 1e-300))
        return scores

    def build(self, graph: Graph, z: str) -> str:
        (first, last), (first_bias, last_bias) = self.estimator.coefs_, self.estimator.intercepts_
        if last.shape[1] == 1:  # two classes share one logistic output
            last, last_bias = np.hstack([0 * last, last]), np.append(0, last_bias)
        scaled = graph.add("Div", graph.add("Sub", z, self._scaler.mean_), self._scaler.scale_)
        return graph.affine(
            graph.add("Relu", graph.affine(scaled, first, first_bias)), last, last_bias
        )


_BUILT_IN: dict[str, Callable[[Floats, Ints, ClassifierSettings], Head]] = {
    "lda": lda,
    "qda": qda,
    "knn": Neighbours,
    "svm-linear": SupportVectors,
    "svm-rbf": SupportVectors,
    "mlp": Perceptron,
    "naive-bayes": naive_bayes,
}
CLASSIFIERS = Table("classifier", _BUILT_IN, adopt_classifier)
