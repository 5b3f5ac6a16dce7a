"""States, actions and rewards, and which rows are known, learned or shared."""

from ccmle_ros.model.model import Model, ModelError, Name, model_path
from ccmle_ros.model.parts import Entry, Row

__all__ = ["Entry", "Model", "ModelError", "Name", "Row", "model_path"]
