"""From a development sample to a challenger that is compared with the champion."""
