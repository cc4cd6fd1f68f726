"""Networks, their training and their export. Importing the package itself does not import torch."""
