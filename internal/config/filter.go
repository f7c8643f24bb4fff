package config

// Filter chooses the estimator and pins what it would otherwise learn.
type Filter struct {
	Estimator string `json:"estimator"`
}

func defaultFilter() Filter { return Filter{Estimator: "adaptive"} }

func (f *Filter) check(*problems) {}
