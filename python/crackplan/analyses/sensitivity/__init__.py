"""Which input matters? `command` joins the three rankings: `shares`, `elasticities`, `pinching`."""
