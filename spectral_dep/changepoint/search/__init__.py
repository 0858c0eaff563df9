"""The default method, on tables of features. ``_scan`` runs the stages in their order."""
