"""The choice between the dense route and the low-rank one."""

from lyapkit._common.progress import Report
from lyapkit._systems import sparse
from lyapkit._systems.reading import Model
from lyapkit._systems.splitting import balance_dense
from lyapkit._systems.truncation import Balancing


def balanced_parts(
    model: Model, lowrank: bool | None, balance: bool, report: Report
) -> tuple[Model | None, Balancing]:
    """The part of the model that must be kept, if there is one, and the balancing of the rest."""
    if model.is_sparse:
        return None, sparse.balancing(model, report)
    return balance_dense(model, balance, report)
