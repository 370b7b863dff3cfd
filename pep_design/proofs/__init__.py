"""Exact certificates, their checker, readable proofs and symbolic checks."""
