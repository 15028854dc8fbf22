"""The flow-shop strategies on books like those of Liang, Huang, Huang, Yeh and Kung."""
