"""Knockoff samplers and their diagnostics. Nothing here sees the response."""

from knockoffs.diagnostics import Diagnosis, diagnose
from knockoffs.dvine_sampler import DVineKnockoffs
from knockoffs.gaussian import GaussianKnockoffs, SecondOrderKnockoffs
from knockoffs.kurz import KurzKnockoffs
from knockoffs.registry import SAMPLER_NAMES, load_sampler, make_sampler

__all__ = [
    "SAMPLER_NAMES",
    "DVineKnockoffs",
    "Diagnosis",
    "GaussianKnockoffs",
    "KurzKnockoffs",
    "SecondOrderKnockoffs",
    "diagnose",
    "load_sampler",
    "make_sampler",
]
