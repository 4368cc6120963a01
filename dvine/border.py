"""What `knockoffs` and `selection` may use of this package. A test holds them to it.

They may import the modules in `OPEN`, which know nothing of a vine's insides. Whatever they need
from the families, the engine and the fit is listed below, and they import it from here. None of it
is public: it may change in any release, together with its users.
"""
# ruff: noqa: F401

from dvine.engine.edges import Edges
from dvine.engine.plan import plan_of
from dvine.engine.rosenblatt import Conditioned, log_density
from dvine.engine.scales import Z_LIMIT, from_scores, from_uniform, require_both
from dvine.families import GAUSSIAN, INDEP
from dvine.families.gaussian import RHO, residual_sd
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.order import resolve_order
from dvine.fitting.trees import Tree, fit_trees
from dvine.guards import heavily_tied
from dvine.margins import Margins
from dvine.packed_vine import PackedVine
from dvine.vine import vine_around
from dvine.vine_base import inside

OPEN = ("dvine.border", "dvine.common", "dvine.display.canvas", "dvine.numerics")
