"""An initial set that is a union, whose parts are proved one by one."""
