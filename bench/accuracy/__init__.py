"""How accurate the estimators and their intervals are, and the fit behind `adaptive`."""
