"""Designing methods: SSEP, minimax, refinement, factorization, and the pipeline that joins them."""
