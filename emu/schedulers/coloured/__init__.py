"""The baselines that start from a colouring of the network: DRAND, Lyui and LoBaTS."""
