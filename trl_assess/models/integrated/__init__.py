"""The integrated model of Plagányi, Dennis and Kienzle (2010)."""
