"""Forces, and the intermediate integrator that propagates an orbit under them."""
