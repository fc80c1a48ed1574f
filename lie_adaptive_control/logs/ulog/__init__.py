"""The logs of PX4, as ULog files and as the tables that `ulog2csv` makes of them."""
