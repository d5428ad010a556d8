"""Building circuits: from gates that a basis lacks, from matrices and from states."""
