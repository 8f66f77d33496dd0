"""Single-fault RAIM: a chi-square test of the residuals, for one faulty satellite at a time.

The test is that of Fouladirad and Nikiforov, "Détection statistique optimale dans un système
linéaire en présence de paramètres de nuisance". A file that `araim/` has too does the same job.
"""
