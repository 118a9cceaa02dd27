"""Medium access: which sensor may send, when and for how long."""
