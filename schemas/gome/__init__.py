"""GOME on ERS-2: the products of the GOME Data Processor (GDP), binary and as extracted text."""
