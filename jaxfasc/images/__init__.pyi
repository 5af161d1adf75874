from .api import measure as measure
from .formats.reader import read as read
from .micrograph import Micrograph as Micrograph
from .refusals import NotMeasurableError as NotMeasurableError
from .result import ImageMeasures as ImageMeasures
