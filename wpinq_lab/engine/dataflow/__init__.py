"""The paper's incremental engine (section 4.3 and appendix B): it follows any plan as its sources change.

Synthetic data is public and comes from finite domains, so records can be rows of small integers (`words`),
and whatever only Python can work out is worth remembering. A plan is wired (`network`, `wiring`) into
operators whose functions are programs (`lowering`, `assembler`), all of it data for the same `kernels`.
The secret is never measured by this engine.
"""
