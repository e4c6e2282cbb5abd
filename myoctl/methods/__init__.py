"""Every projection, as a scikit-learn transformer. docs/methods.md describes them.

>>> from sklearn.datasets import load_wine
>>> from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
>>> from sklearn.pipeline import make_pipeline
>>> from sklearn.preprocessing import StandardScaler
>>> from myoctl.methods import NWFE
>>> X, y = load_wine(return_X_y=True)
>>> steps = make_pipeline(StandardScaler(), NWFE(n_components=4), LinearDiscriminantAnalysis())
>>> steps.fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.9
True
"""

from myoctl.methods.components import ICA, PCA, Identity
from myoctl.methods.discriminants import LDAQR, OLDA, ULDA, OFNDAVariant
from myoctl.methods.gaussian import AKDAQR, KPCA
from myoctl.methods.manifolds import LLE, Isomap, LaplacianEigenmaps
from myoctl.methods.neighbourhoods import MCML, NCA, NDA
from myoctl.methods.projections import FDA, NWFE

__all__ = [
    "AKDAQR",
    "FDA",
    "ICA",
    "KPCA",
    "LDAQR",
    "LLE",
    "MCML",
    "NCA",
    "NDA",
    "NWFE",
    "OLDA",
    "PCA",
    "ULDA",
    "Identity",
    "Isomap",
    "LaplacianEigenmaps",
    "OFNDAVariant",
]
