//! Rate control against a model of an engine.
