"""One token does its worst to a hub with little memory, while another workspace is edited."""
