"""The age-structured state-space model of Ye, Pitcher, Dennis and Skewes (2006)."""
