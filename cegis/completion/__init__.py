"""The searches that fill in what a certificate leaves out. The kernel checks what they find."""
