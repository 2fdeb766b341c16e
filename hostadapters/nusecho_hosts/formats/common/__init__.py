"""What the formats share: quadratures, loops, turns, TPPI, referencing, which FIDs are measured, and tests of rows."""
