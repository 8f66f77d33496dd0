"""Advanced RAIM: solution separation over faults of satellites and of whole constellations.

The algorithm is that of Blanch et al., "Baseline Advanced RAIM User Algorithm and Possible
Improvements" (2015), and of the EU-US Working Group C's "ARAIM Reference Algorithm Description
Document" (ADD). Its formulas and constants were taken from secondary sources, among them
Stanford's MAAST, and are tested against the ADD's numerical example.

The steps, in order: `ranges` (error models), `modes` (what to monitor), `subsets` (a position
without each mode's satellites), `levels` (thresholds and protection levels) and `branches`
(exclusion). A file that `raim/` has too does the same job.
"""
