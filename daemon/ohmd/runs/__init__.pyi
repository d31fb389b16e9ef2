from .evaluation import Evaluation as Evaluation
from .labels import Flag as Flag
from .measured import Measured as Measured
from .one_step import InOneStep as InOneStep
from .procedure import OnOneChannel as OnOneChannel
from .steps import Step as Step
from .terms import TemperatureTerm as TemperatureTerm
from .terms import Term as Term
